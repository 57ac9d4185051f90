"""Physical dimensions, as powers of energy, time and length, and the dimension of each result."""

from dataclasses import astuple, dataclass
from fractions import Fraction
from functools import cache


@dataclass(frozen=True)
class Dimension:
    """energy^a · time^b · length^c. A temperature is an energy, and there is no charge."""

    energy: Fraction = Fraction(0)
    time: Fraction = Fraction(0)
    length: Fraction = Fraction(0)

    def __mul__(self, other: "Dimension") -> "Dimension":
        return Dimension(self.energy + other.energy, self.time + other.time, self.length + other.length)

    def __truediv__(self, other: "Dimension") -> "Dimension":
        return self * other**-1

    def __pow__(self, power: Fraction | int) -> "Dimension":
        return Dimension(self.energy * power, self.time * power, self.length * power)

    def __str__(self) -> str:
        """Return it for a message: "a length", or "a quantity in energy length"."""
        powers = product_text(dict(zip(("energy", "time", "length"), astuple(self), strict=True)))
        return NAMES.get(self, f"a quantity in {powers.replace(' ', '·')}")


def product_text(powers: dict[str, Fraction]) -> str:
    """Return a product of powers as "eV fs/nm" or "1/(eV fs)", or "" if they are all zero."""

    def factors(sign: int) -> list[str]:
        positive = {name: sign * power for name, power in powers.items() if sign * power > 0}
        return [
            name if power == 1 else f"{name}^{power}" if power.denominator == 1 else f"{name}^({power})"
            for name, power in positive.items()
        ]

    above, below = " ".join(factors(1)), factors(-1)
    if not below:
        return above
    return f"{above or 1}/{below[0] if len(below) == 1 else '(' + ' '.join(below) + ')'}"


HALF = Fraction(1, 2)

PURE = Dimension()
ENERGY = Dimension(energy=Fraction(1))
TIME = Dimension(time=Fraction(1))
LENGTH = Dimension(length=Fraction(1))
RATE = TIME**-1
ACTION = ENERGY * TIME
MOMENTUM = ACTION / LENGTH
MASS = MOMENTUM * TIME / LENGTH
FORCE = ENERGY / LENGTH

NAMES = {
    PURE: "a pure number",
    ENERGY: "an energy",
    TIME: "a time",
    LENGTH: "a length",
    RATE: "a rate (1/time)",
    ACTION: "an action (energy·time)",
    MOMENTUM: "a momentum",
    MASS: "a mass",
    FORCE: "a force (energy/length)",
    LENGTH / TIME: "a velocity",
    LENGTH**-1: "an inverse length",
    LENGTH**2: "a length squared",
    MOMENTUM**-1: "an inverse momentum",
    MOMENTUM**2: "a momentum squared",
    MOMENTUM**2 / TIME: "a momentum squared per time",
}

# The names that any expression may have. y is conjugate to p.
SYMBOLS = {"x": LENGTH, "t": TIME, "p": MOMENTUM, "y": MOMENTUM**-1, "hbar": ACTION, "mass": MASS}

# Those of two dimensions alone. In one, they are free for the user's constants.
PLANE_SYMBOLS = {f"{name}{axis}": SYMBOLS[name] for name in ("x", "p", "y", "mass") for axis in (1, 2)}


@cache
def results(axes: int) -> dict[str, Dimension]:
    """Return what a run with so many axes gives, by name. Any other standard column is a pure number."""
    density = LENGTH**-axes
    norm = ACTION ** (-HALF * axes)  # (∫∫ |R|² dx dy)^½, where R is a density in x
    symbols = SYMBOLS | (PLANE_SYMBOLS if axes > 1 else {})
    return {
        **symbols,
        **{f"{name}_mean": symbols[name] for name in symbols if name[0] in "xp"},
        **{"length": LENGTH, "time": TIME, "momentum": MOMENTUM, "rate": RATE, "scale": SYMBOLS["y"]},
        **dict.fromkeys(("kinetic", "potential", "energy", "field_energy"), ENERGY),
        **{"norm": norm, "d2": norm / TIME, "d4": norm / TIME},
        **{"rho": density, "rho_u": density * LENGTH / TIME, "rho_e": density * ENERGY, "W": ACTION**-axes},
        "R": density,
        "R_k": density * MOMENTUM ** (-HALF * axes),  # since R = Σ R_k Φ_k(y/s)/√s
    }
