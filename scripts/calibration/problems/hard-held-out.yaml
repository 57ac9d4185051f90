# Problems that are hard to choose a grid for, on which that choice must not be tuned.
# The grids and steps are rough: they are the reference solvers' first idea of the sizes, and are not tuned for pvn.

slow-leak:  # about one part in a million tunnels out of a ground state when a double well's tilt is reversed
  hbar: 0.17
  potential: (x**2 - 1.5)**2/2 + 0.06*x
  initial: {eigenstate: {n: 0, potential: (x**2 - 1.5)**2/2 - 0.06*x}}
  grid: {x: [-2.5, 2.5], cells: 128, modes: 96, scale: 3.4}
  time: {end: 6, step: 0.08, method: splitting}
  output: {observables: {crossed: x < -0.5}}

oxide:  # a few parts in 10,000 of an electron pass a flat-topped barrier from the right, in eV, nm and fs
  hbar: 0.6582119569
  mass: 2.842815
  potential: 0.9*(tanh((x + 0.6)/0.25) - tanh((x - 0.6)/0.25))
  initial: {gaussian: {x0: 8.5, p0: -2.6*hbar, sigma_x: 1.2, sigma_p: hbar/2.4}}
  grid: {x: [-19, 21], cells: 288, modes: 200, scale: 2}
  time: {end: 21, step: 0.1, method: splitting}
  output: {observables: {passed: x < -1}}

single-cycle:  # a Gaussian pulse of little more than one cycle strikes a deeper model atom, in atomic units
  hbar: 1
  potential: -1/sqrt(x**2 + 1) - 0.15*x*exp(-((t - 16)/6)**2)*cos(0.45*(t - 16))
  absorber: 1.2*(2 + tanh((x - 20)/2.5) - tanh((x + 20)/2.5))
  initial: {eigenstate: {n: 0, potential: -1/sqrt(x**2 + 1)}}
  grid: {x: [-30, 30], cells: 224, modes: 160, scale: 2.8}
  time: {end: 36, step: 0.2, method: splitting}
  output: {observables: {freed: x > 6, momentum: p**2}}

bloch-breathing:  # a packet on one site of a tilted lattice spreads, and draws together after a Bloch period
  hbar: 0.5
  mass: 2
  constants: {F: 0.12}
  potential: 0.6*sin(x*pi/2)**2 - F*x
  initial: {gaussian: {sigma_x: 0.36, sigma_p: hbar/0.72}}
  grid: {x: [-22, 30], cells: 400, modes: 256, scale: 4.5}
  time: {end: pi*hbar/F, step: 0.15, method: splitting}
  output: {observables: {home: abs(x) < 1}}

square-kicks:  # four square kicks on a ring, from a mixed state that wraps round it
  hbar: 1
  mass: 1.5
  constants: {T: 0.8, w: 0.1}
  potential: 14*(sin(x) + 0.2*cos(2*x))*(mod(t, T) < w)
  initial: {gaussian: {x0: -2.5, sigma_x: 0.9, sigma_p: 0.7}}
  grid: {x: [-pi, pi], cells: 64, modes: 160, scale: 1.4, boundary: periodic}
  time: {end: 4*T, step: 0.02, method: splitting}
  output: {observables: {momentum: p**2, fast: p > 3}}

potential-step:  # a packet meets a step a little below its mean energy
  hbar: 0.5
  mass: 2
  potential: 0.9*(x > 1.3)
  initial: {gaussian: {x0: -9.5, p0: 2, sigma_x: 1.2, sigma_p: hbar/2.4}}
  grid: {x: [-21, 20], cells: 384, modes: 192, scale: 4.5}
  time: {end: 18, step: 0.1, method: splitting}
  output: {observables: {passed: x > 1.3}}

weyl-chirp:  # a mixed state with a flat top and a chirp, given as R(x, y), comes to a focus on a bump
  hbar: 0.5
  mass: 0.8
  potential: 0.6*exp(-x**2)
  initial: {weyl: 0.4*exp(-(x/1.4)**4 - 0.18*y**2 - 0.7j*x*y)}
  grid: {x: [-9, 9], cells: 160, modes: 100, scale: 2.6}
  time: {end: 1.8, step: 0.1, method: splitting}
  output: {observables: {middle: abs(x) < 0.5}}

taylor-driven:  # the taylor model is exact for a thermal state in a quartic well whose stiffness is shaken
  hbar: 0.6
  mass: 1.5
  model: taylor
  potential: (1 + 0.5*sin(2*t))*x**2/2 + 0.08*x**3 + 0.1*x**4
  initial: {thermal: 0.35}
  grid: {x: [-4.4, 4.2], cells: 80, modes: 64, scale: 1.7}
  time: {end: 8, step: 0.1, method: splitting}
  output: {observables: {spread: x**2}}

kepler:  # the radial motion of a Rydberg packet with l = 12, beside the poles at 0, in atomic units
  hbar: 1
  potential: 78/x**2 - 1/x
  initial: {wavefunction: (x > 0)*(x/190)**18*exp(-18*(abs(x)/190 - 1))}
  grid: {x: [20, 900], cells: 128, modes: 96, scale: 70}
  time: {end: 20000, step: 100, method: splitting}
  output: {observables: {outer: x > 200}}

far-and-fast:  # a fast packet crosses a shallow well, far to the left of the origin
  hbar: 1
  mass: 3
  potential: -12*exp(-((x + 2493)/1.5)**2)
  initial: {gaussian: {x0: -2500, p0: 40, sigma_x: 0.8, sigma_p: 0.7}}
  grid: {x: [-2506, -2478], cells: 128, modes: 96, scale: 0.31}
  time: {end: 1.1, step: 0.01, method: splitting}
  output: {observables: {ahead: x > -2485}}

whorl:  # a warm cloud winds up in a pure quartic well, at a very small ħ
  hbar: 0.001
  potential: x**4/4
  initial: {gaussian: {x0: 0.9, p0: 0.2, sigma_x: 0.08, sigma_p: 0.1}}
  grid: {x: [-1.5, 1.5], cells: 256, modes: 256, scale: 14}
  time: {end: 7, step: 0.2, method: splitting}
  output: {observables: {right: x > 0}}
