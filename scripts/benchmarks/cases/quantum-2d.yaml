# The two-dimensional yardstick's quantum problem, to 1e-4
hbar: 0.5
potential: (x1**2 + x2**2)/2 + x1**2*x2**2/8
initial: {gaussian: {x0: [1, 0], p0: [0, 0.8], sigma_x: 0.6, sigma_p: 0.6}}
grid: {x: [[-3.6, 3.6], [-3.4, 3.4]], cells: [28, 26], modes: [22, 24], scale: [1.8, 1.92]}
time: {end: 10, step: 10/16}
output: {snapshots: [10], series_every: 1000}
