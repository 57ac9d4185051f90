# Tunnelling at the barrier of height 1, accurately

hbar: 0.1
potential: exp(-x**2/2)
initial:
  gaussian: {x0: -5, p0: 4, sigma_x: 0.6}
time: {end: 3.2}
accuracy: 1e-5
output:
  snapshots: [0, 0.8, 1.6, 2.4, 2.8, 3.2]
  observables: {right: x > 0}
