# Transmission through a rectangular barrier. Steps need the nonlocal model, and fine cells

hbar: 1
constants: {height: 2, width: 1}
potential: height*(abs(x) < width/2)    # a comparison is 1 or 0; where(test, a, b) also works
initial:
  wavefunction: exp(-(x + 7)**2/(4*1.3**2) + 2j*x/hbar)
grid: {x: [-22, 24], cells: 288, modes: 241, scale: 2}
time: {end: 7.5, step: 0.04, method: splitting}
output:
  snapshots: {every: 2.5}
  observables: {right: x > 0}
