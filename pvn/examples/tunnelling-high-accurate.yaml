# Tunnelling at the barrier of height 10, accurately
#
# The reflected packet makes fringes of wave number 2p/hbar with the incoming one, so this needs many cells.

hbar: 0.1
potential: 10*exp(-x**2/2)
initial:
  gaussian: {x0: -5, p0: 4, sigma_x: 0.6}
time: {end: 3.2}
accuracy: 1e-3
output:
  snapshots: [0, 0.8, 1.6, 2.4, 2.8, 3.2]
  observables: {right: x > 0}
