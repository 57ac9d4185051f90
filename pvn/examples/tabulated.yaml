# Tunnelling in a double well that is read from a table, after a quench from a single well

hbar: 0.5
potential: {file: double-well.csv}    # columns x and V; the path is relative to this file
initial:
  eigenstate: {n: 0, potential: 1.5*(x + 1.3)**2}
grid: {x: [-3.8, 3.8], cells: 80, modes: 65, scale: 1.5}
time: {end: 60, step: 0.15, method: splitting}
output:
  snapshots: {every: 12}
  observables: {right: x > 0}
