# The two-dimensional yardstick's semiclassical problem, to 1e-3. At that error the health checks warn of the cells
hbar: 0.001
potential: (x1**2 + x2**2)/2 + x1**2*x2**2/8
initial: {gaussian: {x0: [1, 0], p0: [0, 0.8], sigma_x: 0.6, sigma_p: 0.6}}
grid: {x: [[-3.4, 3.4], [-3.15, 3.15]], cells: 28, modes: 26, scale: [2.1, 2.22]}
time: {end: 10, step: 10/13}
output: {snapshots: [10], series_every: 1000}
