# The OH stretch in atomic units, to the packet's first full revival

units: atomic
mass: 1728.539 m_e
constants:
  depth: 0.1994 hartree
  a: 1.189/bohr
  r0: 1.821 bohr
  revival: 2*pi*mass/(hbar*a**2)
potential: depth*(1 - exp(-a*(x - r0)))**2
initial:
  eigenstate: {n: 0, potential: depth*(1 - exp(-a*(x - r0 - 0.25*bohr)))**2}    # the ground state, stretched
time: {end: revival}
accuracy: 1e-4
output:
  snapshots: {every: revival/4}
