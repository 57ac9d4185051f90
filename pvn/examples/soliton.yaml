# A bright soliton of the Gross-Pitaevskii equation, which a contact attraction holds together

hbar: 1
potential: 0
mean_field: {contact: -2}
initial:
  wavefunction: sech(x + 2)*exp(0.5j*x)
time: {end: 8}
accuracy: 1e-4
output:
  snapshots: {every: 4}
