# Tunnelling in a double well that is read from a table, after a quench from a single well

hbar: 0.5
potential: {file: double-well.csv}    # columns x and V; the path is relative to this file
initial:
  eigenstate: {n: 0, potential: 1.5*(x + 1.3)**2}
time: {end: 60}
accuracy: 1e-6
output:
  snapshots: {every: 12}
  observables: {right: x > 0}
