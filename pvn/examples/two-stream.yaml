# The two-stream instability, from linear growth to the first vortex

hbar: 0
constants: {k: 0.2, v: 2.4}
potential: 0
mean_field: {poisson: 1}
initial:
  wigner: (1 + 1e-5*cos(k*x))*(exp(-(p - v)**2/2) + exp(-(p + v)**2/2))/sqrt(8*pi)
grid: {x: [0, 2*pi/k], boundary: periodic}    # a ring keeps its box
time: {end: 50}
accuracy: 1e-4
output:
  snapshots: [0, 30, 35, 40, 45, 50]
