# The yardstick's semiclassical problem, to 1e-4
hbar: 0.01
potential: x**2/2 + x**4/8
initial: {gaussian: {sigma_x: 0.6}}
grid: {x: [-2.9, 2.9], cells: 112, modes: 83, scale: 2.6, filter: 1}
time: {end: 20, step: 20/37, method: splitting}
output: {snapshots: [20], series_every: 1000}
