# An oscillator that relaxes to the steady state of the Wigner-Fokker-Planck equation

hbar: 1
potential: x**2/2
initial:
  mixture:               # any kinds of state, with weights that are normalised for you
    - {weight: 2, gaussian: {x0: 3, sigma_x: 1}}
    - {weight: 1, eigenstate: 1}
environment: {friction: 1, diffusion_p: 1, diffusion_x: 1}    # or temperature in place of diffusion_p
time: {end: 24}
accuracy: 1e-4
output:
  snapshots: [0, 1, 2, 24]
  series_every: 5
