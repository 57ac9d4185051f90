# The yardstick's revival, to 1e-5
hbar: 0.5
potential: x**2/2 + x**4/8
initial: {gaussian: {sigma_x: 0.6}}
grid: {x: [-3.6, 3.6], cells: 48, modes: 36, scale: 1.4}
time: {end: 70, step: 70/300, method: splitting}
output: {snapshots: [70], series_every: 1000}
