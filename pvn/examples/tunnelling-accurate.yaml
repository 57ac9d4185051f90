# Tunnelling at the barrier of height 1, accurately

hbar: 0.1
potential: exp(-x**2/2)
initial:
  gaussian: {x0: -5, p0: 4, sigma_x: 0.6}
grid: {x: [-12, 26], cells: 640, modes: 321, scale: 2}
time: {end: 3.2, step: 0.1, method: splitting}
output:
  snapshots: [0, 0.8, 1.6, 2.4, 2.8, 3.2]
  observables: {right: x > 0}
