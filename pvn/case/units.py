"""A case's units of length, time and energy. Every number is converted to them as it is read."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pvn.case.dimension import ENERGY, LENGTH, TIME, Dimension, product_text, results
from pvn.case.text import quote, suggest
from pvn.case.unit_names import DIMENSIONS, WAVE_NUMBER_HINT, hint_for, sizes
from pvn.errors import CaseError

BASES = {"length": LENGTH, "time": TIME, "energy": ENERGY}
_SPELLINGS = {"kcal/mol": "kcal_mol", "kJ/mol": "kJ_mol", "µm": "um", "µs": "us", "µeV": "ueV", "µK": "uK", "Å": "Å"}
_CODATA = 1e-9  # relative: tabulated constants that are equal by definition agree this well
_DIGITS = 15  # of a ratio of units, so that a ps is 1000 fs exactly


@dataclass(frozen=True)
class Units:
    """The names of the three units. Any other follows from them: that of mass is energy·time²/length²."""

    length: str
    time: str
    energy: str

    def __str__(self) -> str:
        return f"{self.text(LENGTH)}, {self.text(TIME)} and {self.text(ENERGY)}"

    @property
    def written(self) -> str | dict[str, str]:
        """What a case file has for these units."""
        name = next((name for name, system in SYSTEMS.items() if system == self), None)
        return name or {base: getattr(self, base) for base in BASES}

    @property
    def hbar(self) -> float:
        return self.size_of("hbar_0")

    def size_of(self, unit: str) -> float:
        """Return a named unit as a number in these units."""
        return self._convert(sizes()[unit], DIMENSIONS[unit])

    def agrees_with(self, other: "Units") -> bool:
        """Whether the two differ in spelling at most."""
        return all(self.size_of(getattr(other, base)) == 1 for base in BASES)

    def text(self, dimension: Dimension | None) -> str:
        """Return the unit of a dimension, such as "eV fs/nm". It is "" for a pure number, or if it is not known."""
        if dimension is None:
            return ""
        powers = {self.energy: dimension.energy, self.time: dimension.time}
        if self.time == "au_time" and self.size_of("hartree") == 1:
            powers = {"hbar": dimension.time, self.energy: dimension.energy - dimension.time}
        return product_text(powers | {self.length: dimension.length})

    def _convert(self, in_si: float, dimension: Dimension) -> float:
        unit = math.prod(sizes()[getattr(self, base)] ** float(getattr(dimension, base)) for base in BASES)
        ratio = in_si / unit
        return 1.0 if abs(ratio - 1) < _CODATA else float(f"{ratio:.{_DIGITS}g}")


SYSTEMS = {"atomic": Units("bohr", "au_time", "hartree"), "SI": Units("m", "s", "J")}
FORM = "atomic, SI or {length: UNIT, time: UNIT, energy: UNIT}"


def read_units(value: Any) -> Units:
    """Return the units that a case names. Raise ValueError, or CaseError with one of `BASES` as its key."""
    if isinstance(value, Units):
        return value
    if not isinstance(value, Mapping):
        for name, system in SYSTEMS.items():
            if str(value).strip().lower() == name.lower():
                return system
        raise ValueError(f"expected {FORM}, found {quote(value)}{suggest(str(value), SYSTEMS)}")
    for key in value:
        if key not in BASES:
            hint = "; a colon needs a space after it" if ":" in str(key) else suggest(str(key), BASES)
            raise CaseError(str(key), "unknown key" + (hint or "; all other units follow from length, time and energy"))
    names = []
    for base, dimension in BASES.items():
        if base not in value:
            raise CaseError(base, "this key is required, and is missing")
        try:
            names.append(read_unit(value[base], dimension))
        except ValueError as error:
            raise CaseError(base, str(error)) from None
    return Units(*names)


def unit_named(text: str) -> str | None:
    """Return the unit that a text names, if it names one."""
    name = _SPELLINGS.get(text.strip(), text.strip())
    return name if name in DIMENSIONS else None


def read_unit(value: Any, dimension: Dimension) -> str:
    """Return the name of a unit of this dimension, or raise ValueError."""
    name = unit_named(str(value))
    if name is None:
        choices = [name for name, own in DIMENSIONS.items() if own == dimension]
        hint = hint_for(str(value)) or suggest(str(value), choices) or f"; there are {', '.join(choices)}"
        raise ValueError(f"expected the unit of {dimension}, found {quote(value)}{hint}")
    if DIMENSIONS[name] != dimension:
        hint = WAVE_NUMBER_HINT if (name, dimension) == ("cm", ENERGY) else ""
        raise ValueError(f"expected the unit of {dimension}, found {quote(value)}, which is {DIMENSIONS[name]}{hint}")
    return name


def unit_text(units: Units | None, name: str, axes: int = 1) -> str:
    """Return the unit of one of pvn's own results, such as "p_mean" or "rho". Without units it is ""."""
    return units.text(results(axes).get(name)) if units else ""
