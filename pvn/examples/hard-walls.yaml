# A particle between hard walls at x = 0 and x = 1
#
# The end of the box is no wall: what reaches it leaves. A wall is a steep potential.
# With this height, a wave of wave number k is reflected as at a hard wall, with a phase error of 3*(k*a)**3.
# For faster waves make `a` smaller, which costs finer cells and shorter steps.

hbar: 1
constants:
  a: 0.02                                 # how soft the walls are
  height: 0.3152*hbar**2/(2*mass*a**2)    # 0.3152 is exp(-2*Euler's constant)
potential: height*(exp(-x/a) + exp((x - 1)/a))
initial:
  eigenstate: 0                           # its energy is pi**2/2, to 0.1%
time: {end: 0.2}
accuracy: {energy: 1e-4}                  # a column of the series may be named
output:
  series_every: 20
