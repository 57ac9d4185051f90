# The paper's quantum revival: in a quartic well the kinetic energy settles, and then echoes
#
# The paper also shows hbar = 0.2, 0.1 and 0.01; try --set hbar=0.01. Its grid is too small for those: the state
# reaches the last mode and comes back as a false echo. --set grid.filter=true prevents that.

hbar: 0.5
constants: {beta: 0.5}             # names for use in any expression
potential: x**2/2 + beta*x**4/4
model: taylor                      # nonlocal | taylor | classical; taylor is exact up to x**4
initial:
  gaussian: {sigma_x: 0.6}
grid: {x: [-4, 4], cells: 400, modes: 401}
time: {end: 70, step: 0.01}
output:
  snapshots: [0, 10, 20, 30, 50, 70]
