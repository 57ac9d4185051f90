# The yardstick's semiclassical problem, to 1e-4
hbar: 0.01
potential: x**2/2 + x**4/8
initial: {gaussian: {sigma_x: 0.6}}
grid: {x: [-3.2, 3.2], cells: 120, modes: 84, scale: 2.7}
time: {end: 20, step: 20/36, method: splitting}
output: {snapshots: [20], series_every: 1000}
