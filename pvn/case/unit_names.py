"""The units that a case may name, with their dimensions and their sizes in SI."""

import re
from functools import cache

from pvn.case.dimension import ACTION, ENERGY, FORCE, LENGTH, MASS, PURE, RATE, TIME, Dimension

BOLTZMANN = ("k_B", "kB")  # both are 1, since a kelvin is an energy
KELVINS = ("K", "mK", "uK", "μK", "nK", "pK", "kelvin")

_PREFIXES = {
    "a": 1e-18, "f": 1e-15, "p": 1e-12, "n": 1e-9, "u": 1e-6, "μ": 1e-6, "m": 1e-3, "c": 1e-2, "": 1.0,
    "k": 1e3, "M": 1e6, "G": 1e9, "T": 1e12, "P": 1e15,
}  # fmt: skip
# A unit in SI, the prefixes that it takes, and its dimension.
_METRIC = {"m": ("fpnuμmc", LENGTH), "s": ("afpnuμm", TIME), "J": ("k", ENERGY), "Hz": ("kMGTP", RATE)}
_OTHERS = {
    LENGTH: "angstrom Angstrom Å bohr Bohr micron",
    TIME: "attosecond au_time",
    ENERGY: "peV neV ueV μeV meV eV keV MeV GeV hartree Hartree Ha rydberg Ry inverse_cm kcal kcal_mol kJ_mol "
    + " ".join(KELVINS),
    MASS: "kg m_e m_p m_n amu Da",
    FORCE: "pN nN",
    ACTION: "hbar_0",  # nature's, whatever the case's `hbar` is
    PURE: "mol " + " ".join(BOLTZMANN),
}
DIMENSIONS: dict[str, Dimension] = {
    **{prefix + unit: dimension for unit, (prefixes, dimension) in _METRIC.items() for prefix in ("", *prefixes)},
    **{name: dimension for dimension, names in _OTHERS.items() for name in names.split()},
}

WAVE_NUMBER_HINT = "; the energy of a wave number of 1/cm is the unit inverse_cm"
_HINTS = {
    r"cm\W*1\W*|1/cm|wavenumbers?|invcm": WAVE_NUMBER_HINT,
    r"[mkM]?V|volts?": "; there are no electrical units, so give the energy, as in eV or eV/nm",
    r"A|AA|[aAÅ]ng|[aAÅ]ngstr[oö]e?ms?": "; did you mean 'angstrom'?",
    r"a\.?u\.?": "; the atomic units are bohr, hartree, au_time and m_e",
    r"me|m0|m_0": "; the electron's mass is m_e",
    r"u": "; the atomic mass unit is amu",
    r"a0|a_0": "; the Bohr radius is bohr",
    r"h": "; Planck's constant is 2*pi*hbar",
    r"mev": "; did you mean 'meV'?",
    r"sec": "; did you mean 's'?",
}


def hint_for(word: str) -> str:
    """Return advice on a word that is often written for a unit, but is none here."""
    return next((hint for pattern, hint in _HINTS.items() if re.fullmatch(pattern, word)), "")


@cache
def sizes() -> dict[str, float]:
    """Return each unit in SI, from SciPy's CODATA values. A temperature counts as the energy k_B·T."""
    from scipy import constants  # here, so that a case without units does not wait for it

    bohr, hartree = constants.value("Bohr radius"), constants.value("Hartree energy")
    kilocalorie = constants.kilo * constants.calorie
    metric = dict.fromkeys([*_METRIC, "N"], 1.0) | {"eV": constants.eV, "K": constants.k}
    found = {prefix + unit: factor * size for unit, size in metric.items() for prefix, factor in _PREFIXES.items()}
    for names, size in {
        "angstrom Angstrom Å": constants.angstrom,
        "bohr Bohr": bohr,
        "micron": constants.micron,
        "attosecond": constants.atto,
        "au_time": constants.hbar / hartree,
        "hartree Hartree Ha": hartree,
        "rydberg Ry": hartree / 2,
        "inverse_cm": constants.h * constants.c / constants.centi,
        "kcal": kilocalorie,
        "kcal_mol": kilocalorie / constants.N_A,
        "kJ_mol": constants.kilo / constants.N_A,
        "kelvin": constants.k,
        "hbar_0": constants.hbar,
        "kg": 1.0,
        "m_e": constants.m_e,
        "m_p": constants.m_p,
        "m_n": constants.m_n,
        "amu Da": constants.m_u,
        "mol": constants.N_A,
        " ".join(BOLTZMANN): 1.0,
    }.items():
        found |= dict.fromkeys(names.split(), size)
    return {name: found[name] for name in DIMENSIONS}
