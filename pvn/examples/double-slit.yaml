# A packet passes a double slit, and decoherence fades its fringes. To see them in full, add --set constants.D=0

hbar: 1
constants: {a: 1.5, D: 0.12}    # the slits are at x2 = ±a
potential: 0
absorber: 30*exp(-x1**2)*(1 - exp(-(x2 - a)**2) - exp(-(x2 + a)**2))**2    # the screen
environment: {diffusion_p: [0, D]}
initial:
  gaussian: {x0: [-4, 0], p0: [6, 0], sigma_x: [1, 1.5], pure: true}
# The search for a grid would take minutes here.
grid: {x: [[-8.5, 19], [-12, 12]], cells: [64, 84], modes: [26, 48], scale: [1.9, 1.6], p0: [6, 0]}
time: {end: 2.5, step: 0.1}
output:
  snapshots: [2.5]
  frames: {every: 0.1}
