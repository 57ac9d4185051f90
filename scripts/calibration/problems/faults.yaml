# Problems on which a grid chosen by hand has gone wrong, or drawn a warning that misled.
# The grids and steps are rough: they are the reference solvers' first idea of the sizes, and are not tuned for pvn.

absorbed:  # a free packet spreads into an absorber whose g″ jumps; the jump is at the centre, which is always a node
  hbar: 1
  potential: 0
  absorber: where(x > 12, 20*(x - 12)**2/64, 0)
  initial: {wavefunction: exp(-(x + 5)**2/2 + 2j*x)}
  grid: {x: [-26, 50], cells: 512, modes: 200, scale: 1.1}
  time: {end: 10, step: 0.1, method: splitting}

ammonia:  # a whole inversion, in atomic units
  hbar: 1
  mass: 4500
  potential: 0.07598*x**2/2 + 0.05684*exp(-1.3696*x**2)
  initial: {gaussian: {x0: -0.72, sigma_x: 0.16, sigma_p: 1/(2*0.16)}}
  grid: {x: [-1.8, 1.8], cells: 64, modes: 64, scale: 0.3}
  time: {end: 8e5, step: 50, method: splitting}
  output: {observables: {right: x > 0}}

bath:  # a long escape over a barrier, in a bath that breaks Lindblad's condition
  hbar: 0.5
  potential: (x**2 - 2)**2/4
  environment: {friction: 0.5, temperature: 0.4}
  initial: {thermal: {temperature: 0.4, potential: 2*(x + sqrt(2))**2}}
  grid: {x: [-3.6, 3.6], cells: 64, modes: 48, scale: 1.5}
  time: {end: 40, step: 0.03, method: splitting}
  output: {observables: {right: x > 0}}

box:  # the ground state between steep walls at 0 and 1
  hbar: 1
  constants: {a: 0.02, height: 0.3152*hbar**2/(2*mass*a**2)}
  potential: height*(exp(-x/a) + exp((x - 1)/a))
  initial: {eigenstate: 0}
  grid: {x: [-0.16, 1.16], cells: 96, modes: 96, scale: 0.1}
  time: {end: 0.2, step: 1e-4, method: splitting}

cat:  # two packets whose coherence starts far out in y
  hbar: 0.1
  potential: x**2/2
  initial: {wavefunction: exp(-(x - 3)**2/(2*hbar)) + exp(-(x + 3)**2/(2*hbar))}
  grid: {x: [-5, 5], cells: 384, modes: 200, scale: 4.2}
  time: {end: pi/2, step: 0.05, method: splitting}

duffing:  # a chaotic, driven double well with decoherence
  hbar: 0.1
  potential: 0.5*x**4 - 10*x**2 + 10*x*cos(6.07*t)
  environment: {diffusion_p: 0.025}
  initial: {gaussian: {x0: -3, p0: 8, sigma_x: 0.05, sigma_p: 1}}
  grid: {x: [-5.1, 5.1], cells: 1040, modes: 480, scale: 1.75}
  time: {end: 4*2*pi/6.07, step: 0.01, method: splitting}

energy-offset:  # a bond on top of a molecule's total energy
  hbar: 1
  mass: 1800
  constants: {offset: -2574}
  potential: offset + 0.15*(1 - exp(-1.1*(x - 2.7)))**2
  initial: {gaussian: {x0: 2.9, sigma_x: 0.14, sigma_p: 1/0.28}}
  grid: {x: [1, 19], cells: 512, modes: 65, scale: 0.22}
  time: {end: 2000, step: 10, method: splitting}

false-well:  # the ground state of a table with a wide gap before its last row
  hbar: 1
  mass: 2000
  potential: {file: tables/far-last-row.dat}
  initial: {eigenstate: 0}
  grid: {x: [1.5, 3.6], cells: 100, modes: 32, scale: 0.15}
  time: {end: 20, step: 0.5, method: splitting}

oscillator:  # a coherent state
  hbar: 1
  potential: x**2/2
  initial: {gaussian: {x0: 1, sigma_x: 0.5**0.5, sigma_p: 0.5**0.5}}
  grid: {x: [-6, 6], cells: 96, modes: 64}
  time: {end: 3, step: 0.05, method: splitting}

si-units:  # a coherent state of an electron, in SI units
  hbar: 1.054571817e-34
  mass: 9.1093837e-31
  constants: {eV: 1.602176634e-19, nm: 1e-9, fs: 1e-15, k: 1*eV/nm**2, w: sqrt(k/mass), s: sqrt(hbar/(2*mass*w))}
  potential: k*x**2/2
  initial: {gaussian: {x0: 1*nm, sigma_x: s, sigma_p: hbar/(2*s)}}
  grid: {x: [-4*nm, 4*nm], cells: 96, modes: 64, scale: 6e24}
  time: {end: 20*fs, step: 0.2*fs, method: splitting}
  output: {observables: {right: x > 0}}

small-transmission:  # an electron tunnels, in eV, nm and fs
  hbar: 0.658211899
  mass: 0.37809437239
  potential: 4*exp(-x**2/2)
  initial: {gaussian: {x0: -15, p0: 1.4*hbar, sigma_x: 2.825, sigma_p: hbar/(2*2.825)}}
  grid: {x: [-60, 60], cells: 320, modes: 200, scale: 6}
  time: {end: 15, step: 0.15, method: splitting}
  output: {observables: {T: x > 0}}

solitons:  # two bright solitons collide and part
  hbar: 1
  potential: 0
  mean_field: {contact: -4}
  initial: {wavefunction: sech(x + 6)*exp(1j*x) + sech(x - 6)*exp(-1j*x)}
  grid: {x: [-22, 22], cells: 352, modes: 256, scale: 2}
  time: {end: 12, step: 0.1, method: splitting}

swapped-columns:  # a packet slides down a table whose title has an X in it, in eV, Å and fs
  hbar: 0.6582
  mass: 100
  potential: {file: tables/title-with-x.dat}
  initial: {gaussian: {x0: 3, sigma_x: 0.2, sigma_p: 0.6582/0.4}}
  grid: {x: [1.5, 6], cells: 96, modes: 128, scale: 0.5}
  time: {end: 8, step: 0.2, method: splitting}

tabulated-step:  # the ground state of a square well in a table
  hbar: 1
  mass: 2
  potential: {file: tables/square-well.dat}
  initial: {eigenstate: 0}
  grid: {x: [-3, 3], cells: 128, modes: 128, scale: 0.6}
  time: {end: 1, step: 0.01, method: splitting}
