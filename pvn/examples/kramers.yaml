# Escape over a barrier of 5 T: `pvn steady` gives the rate, and a run shows the left well empty at it

hbar: 0
potential: (x**2 - 2)**2/4
environment: {friction: 0.5, temperature: 0.2}
initial:                 # `pvn steady` needs neither this nor `time`
  steady: {potential: (x**2 - 2)**2/4 + x/2}
time: {end: 100}
output:
  observables: {right: x > 0}
