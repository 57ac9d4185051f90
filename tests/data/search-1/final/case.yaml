hbar: 0.6
mass: 1.3
constants: {}
potential: x**2/2 + 0.4*sin(1.5*x)
model: nonlocal
initial:
  gaussian:
    x0: 0.7
    p0: -0.4
    sigma_x: 0.6
    sigma_p: 0.8
grid:
  x: [-4.42, 4.42]
  cells: 33
  modes: 34
  scale: 1.29
  p0: 0.0
  boundary: zero
  order: 2
  filter: false
time:
  end: 1.5
  step: 0.05
  method: splitting
solver:
  tolerance: 1e-10
output:
  directory: out
  snapshots: [0.0, 0.5, 1.5]
  series_every: 1
  checkpoint_minutes: 15.0
  remainders: false
  observables:
    right: x > 0
ignore_warnings: []
