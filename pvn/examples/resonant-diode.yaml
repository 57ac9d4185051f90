# An electron in GaAs meets the double barrier of a resonant tunnelling diode, in eV, nm and fs

units: {length: nm, time: fs, energy: eV}    # of the results, and of bare numbers
mass: 0.067 m_e
constants: {height: 250 meV, width: 1.5 nm, gap: 7 nm, energy: 90 meV}
potential: height*(exp(-((x - gap/2)/width)**2) + exp(-((x + gap/2)/width)**2))
initial:
  gaussian: {x0: -40 nm, p0: sqrt(2*mass*energy), sigma_x: 8 nm, pure: true}
time: {end: 0.12 ps}
output:
  snapshots: {every: 30 fs}
  observables:
    passed: x > gap
    trapped: abs(x) < gap/2
