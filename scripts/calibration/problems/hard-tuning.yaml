# Problems that are hard to choose a grid for, on which that choice may be tuned.
# The grids and steps are rough: they are the reference solvers' first idea of the sizes, and are not tuned for pvn.

deep-tunnelling:  # about one part in a million passes a Gaussian barrier
  hbar: 1
  potential: 7.6*exp(-x**2/2)
  initial: {gaussian: {x0: -15, p0: 2, sigma_x: 2, sigma_p: 0.25}}
  grid: {x: [-34, 34], cells: 280, modes: 160, scale: 3.4}
  time: {end: 11, step: 0.1, method: splitting}
  output: {observables: {passed: x > 2}}

eckart:  # a few parts in 10,000 of a proton pass Eckart's barrier, in atomic units
  hbar: 1
  mass: 1836
  potential: 0.0156*sech(1.4*x)**2
  initial: {gaussian: {x0: -5, p0: 5.1, sigma_x: 0.9, sigma_p: 1/1.8}}
  grid: {x: [-20, 20], cells: 320, modes: 140, scale: 1.5}
  time: {end: 3400, step: 40, method: splitting}
  output: {observables: {passed: x > 0}}

soft-core:  # a two-cycle pulse ionises a model atom, in atomic units
  hbar: 1
  constants: {w: 0.3, T: 4*pi/w}
  potential: -1/sqrt(x**2 + 2) + 0.08*x*sin(pi*t/T)**2*sin(w*t)
  absorber: 2*(x/25)**8/(1 + (x/28)**8)
  initial: {eigenstate: 0}
  grid: {x: [-32, 32], cells: 192, modes: 128, scale: 3.5}
  time: {end: T, step: 0.2, method: splitting}
  output: {observables: {bound: abs(x) < 8}}

bloch:  # one Bloch period in a tilted lattice, while the higher bands run away
  hbar: 1
  constants: {F: 0.25}
  potential: 1.5*cos(2*x) + F*x
  initial: {wavefunction: exp(-x**2/36 - 0.62*cos(2*x))}
  grid: {x: [-50, 36], cells: 400, modes: 256, scale: 2.6}
  time: {end: 2/F, step: 0.1, method: splitting}
  output: {observables: {downhill: x < -3, momentum: p**2}}

kicked-rotor:  # three narrow Gaussian kicks on a ring
  hbar: 0.5
  constants: {K: 1.5, w: 0.03}
  potential: K*cos(x)*(exp(-((t - 0.5)/w)**2) + exp(-((t - 1.5)/w)**2) + exp(-((t - 2.5)/w)**2))/(w*sqrt(pi))
  initial: {gaussian: {x0: 2, p0: 0.5, sigma_x: 0.5, sigma_p: 0.5}}
  grid: {x: [0, 2*pi], cells: 96, modes: 160, scale: 2.2, boundary: periodic}
  time: {end: 3, step: 0.02, method: splitting}
  output: {observables: {momentum: p**2, height: cos(x)}}

rectangular-barrier:  # a packet splits at a barrier of about its own energy
  hbar: 1
  potential: 5*(0 < x < 0.8)
  initial: {gaussian: {x0: -14, p0: 3, sigma_x: 1.5, sigma_p: 1/3}}
  grid: {x: [-28, 26], cells: 384, modes: 192, scale: 2.5}
  time: {end: 8, step: 0.05, method: splitting}
  output: {observables: {passed: x > 0.8}}

weyl-beams:  # two partly coherent beams, given as R(x, y), in a lopsided well
  hbar: 0.3
  potential: x**2/2 + 0.4*sin(1.5*x)
  initial: {weyl: exp(-(x - 0.5)**2 - y**2/8)*(0.7*exp(1.2j*y) + 0.3*exp(-0.8j*y))/sqrt(pi)}
  grid: {x: [-5.2, 5.2], cells: 128, modes: 100, scale: 2.5}
  time: {end: 4, step: 0.15, method: splitting}
  output: {observables: {right: x > 0, momentum: p**2}}

taylor-quartic:  # the taylor model is exact in a tilted double well
  hbar: 0.25
  model: taylor
  potential: x**4/4 - x**2/2 + 0.1*x
  initial: {gaussian: {x0: 1.3, p0: -0.3, sigma_x: 0.3, sigma_p: 0.5}}
  grid: {x: [-3.2, 3.2], cells: 96, modes: 96, scale: 2.6}
  time: {end: 7, step: 0.1, method: splitting}
  output: {observables: {left: x < 0}}

lennard-jones:  # a stretched dimer vibrates beside the pole at 0
  hbar: 0.03
  potential: 4*(x**-12 - x**-6)
  initial: {gaussian: {x0: 1.22, sigma_x: 0.035, sigma_p: hbar/0.07}}
  grid: {x: [0.85, 3], cells: 256, modes: 96, scale: 3}
  time: {end: 2, step: 0.01, method: splitting}
  output: {observables: {stretched: x > 1.2}}

far-well:  # a packet in a narrow well, 2,000 of its widths from the origin
  hbar: 0.4
  potential: cosh(x - 800)
  initial: {gaussian: {x0: 801, p0: 0.5, sigma_x: 0.4, sigma_p: 0.6}}
  grid: {x: [796, 804], cells: 96, modes: 64, scale: 2}
  time: {end: 9, step: 0.15, method: splitting}
  output: {observables: {right: x > 800}}

filaments:  # a mixed state winds up for ten turns in a soft well, at small ħ
  hbar: 0.015
  potential: sqrt(1 + x**2)
  initial: {gaussian: {x0: 1, sigma_x: 0.18, sigma_p: 0.16}}
  grid: {x: [-2.8, 2.8], cells: 256, modes: 256, scale: 12}
  time: {end: 80, step: 0.4, method: splitting}
  output: {observables: {right: x > 0, momentum: p**2}}
