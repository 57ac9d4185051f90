# The yardstick's revival, to 1e-5
hbar: 0.5
potential: x**2/2 + x**4/8
initial: {gaussian: {sigma_x: 0.6}}
grid: {x: [-3.2, 3.2], cells: 48, modes: 33, scale: 1.45}
time: {end: 70, step: 70/290, method: splitting}
output: {snapshots: [70], series_every: 1000}
