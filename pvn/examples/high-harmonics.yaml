# Harmonics of a soft-core atom in a laser pulse: after the run, pvn spectrum results/high-harmonics acceleration

units: atomic
constants: {E0: 0.08, omega: 0.114, T: 6*2*pi/omega}    # 400 nm, for six cycles
potential: -1/sqrt(x**2 + 2) + x*E0*sin(pi*t/T)**2*sin(omega*t)
absorber: 0.002*(abs(x) > 15)*(abs(x) - 15)**2
initial: {eigenstate: 0}
time: {end: T}
accuracy: 1e-2
output:
  series_interval: 0.75
  populations: 2
  observables:
    acceleration: -x/(x**2 + 2)**1.5 - E0*sin(pi*t/T)**2*sin(omega*t)
