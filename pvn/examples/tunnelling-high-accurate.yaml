# Tunnelling at the barrier of height 10, accurately
#
# The reflected packet makes fringes of wave number 2p/hbar with the incoming one, and the cells must resolve them.

hbar: 0.1
potential: 10*exp(-x**2/2)
initial:
  gaussian: {x0: -5, p0: 4, sigma_x: 0.6}
grid: {x: [-13, 27], cells: 1440, modes: 841, scale: 3.3, filter: 10}    # a number sets the filter's rate
time: {end: 3.2, step: 0.1, method: splitting}
output:
  snapshots: [0, 0.8, 1.6, 2.4, 2.8, 3.2]
  observables: {right: x > 0}
