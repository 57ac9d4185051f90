# A thermal state of an anharmonic well, which stays as it is, at a small hbar

hbar: 0.01
potential: x**2/2 + x**4/8
initial:
  thermal: 0.5           # the temperature; {temperature: 0.5, potential: ...} prepares it in another well
grid: {x: [-3.6, 3.6], cells: 64, modes: 41, scale: 1.3}
time: {end: 10, step: 0.1, method: splitting}
