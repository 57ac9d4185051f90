# Two particles collide in a trap and become entangled: the purity of each falls from 1

hbar: 1
constants: {g: 4}    # about the energy of the collision, so that they may pass or rebound
potential: (x1**2 + x2**2)/2 + g*exp(-(x1 - x2)**2/2)
initial:
  gaussian: {x0: [-2, 2], sigma_x: sqrt(1/2), pure: true}
time: {end: 3}
accuracy: 1e-2
output:
  snapshots: [3]
  frames: {every: 0.1}    # each has reduced(1).purity()
  observables:
    passed: x1 > x2
