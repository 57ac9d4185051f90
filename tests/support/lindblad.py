"""Two-time correlations by QuTiP, in the number states of an oscillator. The mass is 1."""

import numpy as np


def liouvillian(hbar, potential, environment, levels, omega=1.0):
    """Return x, p and pvn's L for a polynomial potential, given by its coefficients from x⁰ up.

    ∂t ρ = −(i/ħ)[H, ρ] − (iγ/2ħ)[x, {p, ρ}] − (D_p/ħ²)[x, [x, ρ]] − (D_x/ħ²)[p, [p, ρ]].
    """
    import qutip

    a = qutip.destroy(levels + len(potential)).to("csr")
    x, p = np.sqrt(hbar / (2 * omega)) * (a + a.dag()), 1j * np.sqrt(hbar * omega / 2) * (a.dag() - a)
    energy = p * p / 2 + sum(c * x**n for n, c in enumerate(potential) if c)
    x, p, energy = (qutip.Qobj(each.full()[:levels, :levels]).to("csr") for each in (x, p, energy))

    def commutator(operator):
        return qutip.spre(operator) - qutip.spost(operator)

    friction = environment["friction"]
    generator = -1j / hbar * commutator(energy)
    generator -= 0.5j * friction / hbar * commutator(x) * (qutip.spre(p) + qutip.spost(p))
    generator -= friction * environment["temperature"] / hbar**2 * commutator(x) ** 2
    generator -= environment["diffusion_x"] / hbar**2 * commutator(p) ** 2
    return x, p, generator
