# The paper's Morse oscillator: a packet winds up in the well and interferes with itself

hbar: 0.5
potential: 20*(1 - exp(-0.16*x))**2
model: nonlocal          # the default: the exact quantum force
initial:
  gaussian: {x0: 4, sigma_x: 0.6}
grid: {x: [-4, 16], cells: 1000, modes: 401}
time: {end: 20, step: 0.01}
output:
  snapshots: [0, 3, 4, 5, 8, 9, 12, 13, 16, 19, 20]
