# A thermal state of an anharmonic well, which stays as it is, at a small hbar

hbar: 0.01
potential: x**2/2 + x**4/8
initial:
  thermal: 0.5           # the temperature; {temperature: 0.5, potential: ...} prepares it in another well
time: {end: 10}
accuracy: 1e-5
