# A cloud in the Hénon–Heiles well at small ħ, in two dimensions, where it follows the classical paths

hbar: 0.001
potential: (x1**2 + x2**2)/2 + x1**2*x2 - x2**3/3    # its three saddles are at the energy 1/6
initial:
  gaussian: {x0: [0, 0.2], p0: [0.25, 0], sigma_x: 0.05, sigma_p: 0.05}    # a mixture of a few dozen states
time: {end: 12}
accuracy: 2e-2
output:
  snapshots: [12]
  frames: {every: 0.5}
