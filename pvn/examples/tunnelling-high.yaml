# Tunnelling at a barrier of height 10, which reflects most of the packet, as the paper describes

hbar: 0.1
potential: 10*exp(-x**2/2)
initial:
  gaussian: {x0: -5, p0: 4, sigma_x: 0.6}
grid: {x: [-12, 16], cells: 1000, modes: 401}
time: {end: 3.2, step: 0.01}
output:
  snapshots: [0, 0.8, 1.6, 2.4, 2.8, 3.2]
  observables:           # further columns of series.csv: integrals of expressions in x and p against W
    right: x > 0
