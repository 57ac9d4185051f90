# Transmission through the Eckart barrier, with an absorber that takes the reflected wave
#
# At the end, the column `right` is the share that has passed.

hbar: 1
potential: sech(x)**2
initial:
  wavefunction: exp(-(x + 14)**2/(4*2.5**2) + 1.2j*x/hbar)    # normalised for you
absorber: 0.05*max(0, -x - 22)**2                             # a rate of loss
time: {end: 28}
accuracy: 1e-4
output:
  snapshots: {every: 7}
  observables: {right: x > 0}
