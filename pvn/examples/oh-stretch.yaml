# The OH stretch in atomic units, to the packet's first full revival
#
# With a real mass, momenta are far from 1, so the scale must be too. `pvn check` suggests one.

hbar: 1
mass: 1728.539
constants:
  depth: 0.1994
  a: 1.189
  r0: 1.821
  revival: 2*pi*mass/(hbar*a**2)
potential: depth*(1 - exp(-a*(x - r0)))**2
initial:
  eigenstate: {n: 0, potential: depth*(1 - exp(-a*(x - r0 - 0.25)))**2}    # the ground state, stretched
grid: {x: [1, 3.6], cells: 80, modes: 65, scale: 0.2}
time: {end: revival, step: 10, method: splitting}
output:
  snapshots: {every: revival/4}
