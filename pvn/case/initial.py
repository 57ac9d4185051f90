"""The `initial` section. The docstrings of the keys are the case reference."""

from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

from pydantic import PrivateAttr, SerializerFunctionWrapHandler, ValidationInfo, model_serializer, model_validator

from pvn.case.dimension import ACTION, ENERGY, LENGTH, MOMENTUM
from pvn.case.expression import Function
from pvn.case.fields import FILE, FLAG, NOT_NEGATIVE, POSITIVE, REAL, count, function
from pvn.case.section import Section
from pvn.case.table import Table
from pvn.errors import CaseError


class Gaussian(Section):
    x0: Annotated[float, REAL.of(LENGTH)] = 0.0
    """The mean position."""
    p0: Annotated[float, REAL.of(MOMENTUM)] = 0.0
    """The mean momentum."""
    sigma_x: Annotated[float, POSITIVE.of(LENGTH)]
    """The standard deviation of position."""
    sigma_p: Annotated[float, POSITIVE.of(MOMENTUM)] = 1.0
    """The standard deviation of momentum. With `units`, the default is that of a pure state."""
    pure: Annotated[bool, FLAG] | None = None
    """`true` stands for sigma_p = ħ/(2·sigma_x)."""

    _follows_hbar: bool = PrivateAttr(default=False)

    @model_validator(mode="after")
    def _pure_width(self, info: ValidationInfo) -> Self:
        assert info.context is not None
        if "sigma_p" in self.model_fields_set:
            if self.pure:
                raise CaseError("pure", "expected sigma_p or pure: true, found both")
            return self
        if not self.pure and not info.context.units:
            return self
        hbar = info.context.constants.get("hbar", 0.0)
        if self.pure is False:
            raise CaseError("sigma_p", "this key is required for a state that is not pure, and is missing")
        if not hbar:
            key = "pure" if self.pure else "sigma_p"
            raise CaseError(key, "at hbar = 0 a pure state has no width in p; give sigma_p")
        packet = self.model_copy(update={"sigma_p": hbar / (2 * self.sigma_x)})
        packet._follows_hbar = True
        return packet

    @property
    def derived(self) -> tuple[str, ...]:
        return ("sigma_p",) if self._follows_hbar else ()

    @model_serializer(mode="wrap")
    def _as_given(self, write: SerializerFunctionWrapHandler) -> dict[str, Any]:
        return {key: value for key, value in write(self).items() if key not in self.derived}


class Eigenstate(Section):
    shorthand: ClassVar[str] = "n"

    n: Annotated[int, count(0)]
    """The level, counting from 0."""
    potential: Annotated[Function | Table, function("initial", "x", table="real").of(ENERGY)] | None = None
    """For a quench: the potential that the state belongs to. By default it is the case's, at t = 0."""


class Thermal(Section):
    shorthand: ClassVar[str] = "temperature"

    temperature: Annotated[float, POSITIVE.of(ENERGY)]
    """T, in units of energy: Boltzmann's constant is 1."""
    potential: Annotated[Function | Table, function("initial", "x", table="real").of(ENERGY)] | None = None
    """For a quench: the potential that the state belongs to. By default it is the case's, at t = 0."""


class Initial(Section):
    gaussian: Gaussian | None = None
    """A Gaussian in x and p, of trace 1: pure if σx·σp = ħ/2, mixed above that."""
    wavefunction: Annotated[Function | Table, function("initial", "x", table="complex").of(None)] | None = None
    """A pure state, normalised on the box for you. A file has the columns x, re and im, or those in `columns`."""
    eigenstate: Eigenstate | None = None
    """An eigenstate of the Hamiltonian. A bare number stands for `n`."""
    thermal: Thermal | None = None
    """exp(−H/T), of trace 1. A bare number stands for `temperature`."""
    mixture: list["Component"] | None = None
    """A list of states, each with a `weight` beside its kind. The weights are normalised."""
    wigner: Annotated[Function, function("initial", "x", "p").of(ACTION**-1)] | None = None
    """The Wigner function W(x, p). It is not normalised for you."""
    weyl: Annotated[Function, function("initial", "x", "y").of(LENGTH**-1)] | None = None
    """R(x, y) = ρ(x + ħy/2, x − ħy/2). It is not normalised for you. R(x, −y) must be its complex conjugate."""
    snapshot: Annotated[Path, FILE] | None = None
    """A snapshot of an earlier run, on any grid. Time starts again at 0."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        kinds = self.given(Initial.model_fields)
        if len(kinds) != 1:
            raise ValueError(
                f"expected one of {', '.join(Initial.model_fields)}, found {' and '.join(kinds) or 'none'}"
            )
        if self.mixture is not None and not any(component.weight for component in self.mixture):
            raise ValueError("expected a mixture with at least one positive weight, found none")
        return self

    @property
    def kind(self) -> str:
        return self.given(Initial.model_fields)[0]

    @property
    def value(self) -> Any:
        return getattr(self, self.kind)


class Component(Initial):
    weight: Annotated[float, NOT_NEGATIVE]
    """This state's share of the mixture."""
