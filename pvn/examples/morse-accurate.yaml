# The Morse oscillator, accurately

hbar: 0.5
potential: 20*(1 - exp(-0.16*x))**2
initial:
  gaussian: {x0: 4, sigma_x: 0.6}
time: {end: 20}
accuracy: 3e-6
output:
  snapshots: [0, 3, 4, 5, 8, 9, 12, 13, 16, 19, 20]
