# An oscillator driven near resonance from its ground state

hbar: 1
constants: {force: 0.3, omega: 0.9}
potential: x**2/2 - force*x*sin(omega*t)    # V0(x) + f(t)*V1(x) costs hardly more than V0 alone
initial:
  eigenstate: 0                             # of the potential at t = 0
time: {end: 20}
accuracy: 1e-6
output:
  snapshots: {every: 4}
