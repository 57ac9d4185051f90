# A trapped cloud that swells under a softened Coulomb repulsion

hbar: 1
potential: x**2/2
mean_field:
  kernel: 2/sqrt(x**2 + 1)    # x is the distance between two particles
initial:
  weyl: exp(-(x - 1)**2 - y**2/4)/sqrt(pi)    # R(x, y), of trace 1: the trap's ground state, displaced
time: {end: 10}
accuracy: 1e-5
output:
  snapshots: {every: 2}
