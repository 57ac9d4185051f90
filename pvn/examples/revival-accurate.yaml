# The quantum revival, accurately

hbar: 0.5
potential: x**2/2 + x**4/8
initial:
  gaussian: {sigma_x: 0.6}
time: {end: 70}
accuracy: 1e-5
output:
  snapshots: [0, 10, 20, 30, 50, 70]
