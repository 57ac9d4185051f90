# The harmonic oscillator, accurately

hbar: 1
potential: x**2/2
initial:
  gaussian: {x0: 5, sigma_x: 1}
grid: {x: [-12, 12], cells: 80, modes: 65}
time:
  end: 2*pi
  step: 0.2
  method: splitting      # fourth order in time and nearly spectral in x, so few cells and long steps do
output:
  snapshots: {every: pi/2}
