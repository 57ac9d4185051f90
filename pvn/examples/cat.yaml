# A cat state whose fringes fade under momentum diffusion, at the rate diffusion_p*(2a/hbar)**2

hbar: 1
mass: 1000               # heavy, so that the two packets stay where they are
constants: {a: 3}
potential: 0
initial:
  wavefunction: exp(-(x - a)**2/2) + exp(-(x + a)**2/2)
environment: {diffusion_p: 0.02}
time: {end: 3}
output:
  snapshots: {every: 1}
  observables:
    fringes: 2*cos(2*a*p/hbar)
