# A vibrational line that broadens with temperature: pvn correlate line-shape.yaml --a p --b p --set constants.T=0.6

hbar: 0.1
constants: {T: 0.2, gamma: 0.04}
potential: x**2/2 + x**4/8      # the frequency rises with the energy, so a hotter line is wider and lies higher
environment:
  friction: gamma
  temperature: T
  diffusion_x: gamma*hbar**2/(16*T)    # the least that keeps the state positive
initial: steady
time: {end: 150}
