# The harmonic oscillator with the packet at x0 = 1, which comes close to the paper's printed error table

hbar: 1
potential: x**2/2
initial:
  gaussian: {x0: 1, sigma_x: 1}    # p0 is 0 and sigma_p is 1 unless you say otherwise
grid: {x: [-8, 8], cells: 400, modes: 21}
time: {end: 2*pi, step: 0.04}
output:
  snapshots: {every: pi/2}
