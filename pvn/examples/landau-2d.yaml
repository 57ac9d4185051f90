# Landau damping in two dimensions: the wave has the frequency 1.6829, and fades at the rate 0.4021

hbar: 0
constants: {k: 0.5}
potential: 0
mean_field: {poisson: 1}
initial:
  wigner: (1 + 0.001*cos(k*x1)*cos(k*x2))*exp(-(p1**2 + p2**2)/2)/(2*pi)    # the mean density is 1
grid: {x: [0, 2*pi/k], boundary: periodic}
time: {end: 10}
accuracy: 1e-7    # of rho, in which the wave is 1e-3 at first and 1e-5 at the end
output:
  snapshots: [10]
  frames: {every: 0.25}
