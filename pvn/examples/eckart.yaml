# Transmission through the Eckart barrier, with an absorber that takes the reflected wave
#
# At the end, the column `right` is the share that has passed.

hbar: 1
potential: sech(x)**2
initial:
  wavefunction: exp(-(x + 14)**2/(4*2.5**2) + 1.2j*x/hbar)    # normalised for you
absorber: 0.05*max(0, -x - 22)**2                             # a rate of loss
grid: {x: [-36, 60], cells: 304, modes: 401, scale: 4.5, filter: 1}
time: {end: 28, step: 0.25, method: splitting}
output:
  snapshots: {every: 7}
  observables: {right: x > 0}
