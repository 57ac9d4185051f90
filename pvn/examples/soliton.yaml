# A bright soliton of the Gross-Pitaevskii equation, which a contact attraction holds together

hbar: 1
potential: 0
mean_field: {contact: -2}
initial:
  wavefunction: sech(x + 2)*exp(0.5j*x)
grid: {x: [-12, 12], cells: 128, modes: 161, scale: 2}
time: {end: 8, step: 0.1, method: splitting}
output:
  snapshots: {every: 4}
