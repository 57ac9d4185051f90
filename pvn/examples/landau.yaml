# Landau damping of a plasma wave. For the quantum rate, add --set hbar=1

hbar: 0
constants: {k: 0.5}
potential: 0
mean_field: {poisson: 1}    # or kernel: an expression in x, or contact: a number
initial:
  wigner: (1 + 0.001*cos(k*x))*exp(-p**2/2)/sqrt(2*pi)    # not normalised: the mean density is 1
grid: {x: [0, 2*pi/k], boundary: periodic}    # a ring keeps its box
time: {end: 30}
accuracy: 1e-8    # of rho, in which the wave is 1e-3 at first and 1e-5 at the end
output:
  snapshots: {every: 10}
