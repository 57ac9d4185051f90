# The harmonic oscillator, accurately

hbar: 1
potential: x**2/2
initial:
  gaussian: {x0: 5, sigma_x: 1}
time: {end: 2*pi}
accuracy: 1e-6
output:
  snapshots: {every: pi/2}
