# Transmission through a rectangular barrier. At a step in V, errors fall slowly, so ask for less

hbar: 1
constants: {height: 2, width: 1}
potential: height*(abs(x) < width/2)    # a comparison is 1 or 0; where(test, a, b) also works
initial:
  wavefunction: exp(-(x + 7)**2/(4*1.3**2) + 2j*x/hbar)
time: {end: 7.5}
accuracy: 1e-2
output:
  snapshots: {every: 2.5}
  observables: {right: x > 0}
