"""The dimension of an expression, as far as it can be known, and the check that it is the right one.

A bare number is in the case's units, so it may have any dimension. Only what no such reading can mend is refused.
Each part of an expression is therefore of one of three kinds:

- OPEN: it has a bare number as a factor, as `x**2/2` has. It fits anywhere.
- PLAIN: it has no unit left in it, as `x**2`, `hbar/mass` or `x/nm`. Beside a unit it has its own dimension. Alone it
  fits anywhere, since its coefficient may be a bare 1.
- FIXED: it has a unit, and no bare number but the unit's own, as `0.3*eV*x`. Its dimension is checked.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from fractions import Fraction
from functools import reduce

from pvn.case.dimension import ACTION, ENERGY, HALF, LENGTH, NAMES, PURE, RATE, Dimension
from pvn.case.operations import CONDITIONS
from pvn.case.unit_names import BOLTZMANN, DIMENSIONS, KELVINS, WAVE_NUMBER_HINT

_LARGEST_DENOMINATOR = 1000  # of a power of a dimension
_UNCHANGED = ("negative", "abs", "real", "imag", "conj")
_OF_ANY_DIMENSION = ("sign", "heaviside", "and", "or", "not")
_ROOTS = {"sqrt": HALF, "cbrt": Fraction(1, 3)}
_ALIKE = {"+": "a sum", "-": "a difference", "min": "min", "max": "max", "where": "a choice"}


class Certainty(Enum):
    OPEN = auto()
    PLAIN = auto()
    FIXED = auto()


OPEN, PLAIN, FIXED = Certainty


@dataclass(frozen=True)
class Measure:
    """If it is OPEN, `dimension` is what it has with its written numbers taken as pure, or None if even so unknown."""

    certainty: Certainty
    dimension: Dimension | None = None
    units: frozenset[str] = frozenset()  # those that it names, itself or through constants

    @property
    def shown(self) -> Dimension | None:
        """The dimension for a label. A guess is given only if it is a familiar one, as that of `p**2/(2*mass)` is."""
        return self.dimension if self.certainty is not OPEN or self.dimension in NAMES else None


UNKNOWN, BARE_NUMBER, PURE_NUMBER = Measure(OPEN), Measure(OPEN, PURE), Measure(PLAIN, PURE)


class Constant(float):
    """A number in a case with units, which remembers its measure and how it was written."""

    measure: Measure
    text: str

    @classmethod
    def of(cls, value: float, measure: Measure, text: str) -> "Constant":
        constant = cls(value)
        constant.measure, constant.text = measure, text
        return constant


def of_unit(name: str) -> Measure:
    return _fixed(DIMENSIONS[name], frozenset([name]))


def of_operation(name: str, operands: Sequence[Measure], exponent: float | None, key: Dimension | None) -> Measure:
    """Return the measure of an operation's result, or raise ValueError if its operands cannot be right.

    `exponent` is that of a power, if it is constant. `key` is the dimension that the whole expression should have.
    """
    units = frozenset().union(*(operand.units for operand in operands))
    return replace(_result(name, operands, exponent, key), units=units)


def _result(name: str, operands: Sequence[Measure], exponent: float | None, key: Dimension | None) -> Measure:
    first, last = operands[0], operands[-1]
    if name in _UNCHANGED:
        return first
    if name in ("*", "/"):
        return _product(first, last if name == "*" else _power(last, Fraction(-1)))
    if name in _ROOTS:
        return _power(first, _ROOTS[name])
    if name == "pow":
        _require_pure(last, "an exponent")
        if exponent is not None:
            return _power(first, Fraction(exponent).limit_denominator(_LARGEST_DENOMINATOR))
        _require_pure(first, "the base of a varying power")
    elif name in _ALIKE:
        terms = operands[1:] if name == "where" else operands
        return reduce(lambda left, right: _common(left, right, _ALIKE[name], key), terms)
    elif name == "mod":
        return _common(first, last, name, None)
    elif name not in _OF_ANY_DIMENSION:
        if name in CONDITIONS or name == "atan2":
            _common(first, last, "a comparison" if name in CONDITIONS else name, None)
        else:
            _require_pure(first, f"the argument of {name}")
    return PURE_NUMBER


def check(measure: Measure, expected: Dimension | None, text: str) -> None:
    """Raise ValueError if a whole value cannot have the expected dimension. None stands for any."""
    if measure.units.intersection(BOLTZMANN) and measure.units.isdisjoint(KELVINS):
        raise ValueError(
            f"expected a temperature in K beside k_B, found none in {text}; "
            "K is itself an energy and k_B is 1, so write 300*K"
        )
    found = measure.dimension
    if expected is None or found is None or found == expected:
        return
    # As in mass*w**2*x**2/2 with an energy for w. No bare number is meant as an inverse square of an energy.
    lacks_hbar = found == expected * ACTION**2 and any(DIMENSIONS[unit] == ENERGY for unit in measure.units)
    if measure.certainty is FIXED or lacks_hbar:
        raise ValueError(f"expected {expected}, found {found} in {text}{_hint(measure, expected)}")


def _hint(measure: Measure, expected: Dimension) -> str:
    assert measure.dimension is not None
    excess = measure.dimension / expected
    if "cm" in measure.units and excess.energy < 0:
        return WAVE_NUMBER_HINT
    if excess in (ACTION, ACTION**2):
        return "; an energy E has the angular frequency E/hbar"
    if (measure.dimension, expected) == (RATE, ENERGY):
        return "; a frequency f has the energy 2*pi*hbar*f"
    if expected == ENERGY and excess.length > 0 and excess == LENGTH**excess.length:
        return "; divide x by a length, as in x/nm"
    return ""


def _fixed(dimension: Dimension, units: frozenset[str] = frozenset()) -> Measure:
    """Units that cancel leave a pure number, which is as good as a bare one."""
    return Measure(PLAIN if dimension == PURE else FIXED, dimension, units)


def _product(left: Measure, right: Measure) -> Measure:
    if left.dimension is None or right.dimension is None:
        return UNKNOWN
    dimension, certainties = left.dimension * right.dimension, (left.certainty, right.certainty)
    if OPEN in certainties:
        return Measure(OPEN, dimension)
    return _fixed(dimension) if FIXED in certainties else Measure(PLAIN, dimension)


def _power(base: Measure, exponent: Fraction) -> Measure:
    if base.dimension is None:
        return UNKNOWN
    dimension = base.dimension**exponent
    return _fixed(dimension) if base.certainty is FIXED else Measure(base.certainty, dimension)


def _common(left: Measure, right: Measure, where: str, key: Dimension | None) -> Measure:
    """Return the measure of two terms that must be alike. A PLAIN one may also stand for a term of the whole value."""
    loose, firm = sorted((left, right), key=lambda term: term.certainty.value)
    if firm.certainty is FIXED:
        if loose.certainty is OPEN or loose.dimension == PURE:
            return firm
        if loose.dimension == firm.dimension:
            return loose  # x − 2*nm serves wherever x does
        if loose.certainty is PLAIN and firm.dimension == key:
            return firm
        hint = WAVE_NUMBER_HINT if "cm" in left.units | right.units else ""
        raise ValueError(f"expected like dimensions in {where}, found {left.dimension} and {right.dimension}{hint}")
    if firm.certainty is PLAIN and firm.dimension == PURE and (loose.certainty is OPEN or loose.dimension == PURE):
        return firm if loose.dimension == PURE else UNKNOWN
    if loose.dimension == firm.dimension:
        return loose
    if PURE in (loose.dimension, firm.dimension):  # x − 3 is a length
        return Measure(OPEN, firm.dimension if loose.dimension == PURE else loose.dimension)
    return UNKNOWN


def _require_pure(measure: Measure, where: str) -> None:
    if measure.certainty is FIXED:
        raise ValueError(f"expected a pure number as {where}, found {measure.dimension}")
