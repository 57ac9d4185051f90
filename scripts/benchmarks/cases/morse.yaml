# The yardstick's Morse oscillator, to 1e-4
hbar: 0.5
potential: 20*(1 - exp(-0.16*x))**2
initial: {gaussian: {x0: 4, sigma_x: 0.6}}
grid: {x: [-4.1, 11], cells: 112, modes: 80, scale: 2.4}
time: {end: 20, step: 20/36, method: splitting}
output: {snapshots: [20], series_every: 1000}
