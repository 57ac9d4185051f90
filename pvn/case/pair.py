"""The value of a key that differs between the two axes."""

from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")
U_co = TypeVar("U_co", covariant=True)

AXES = (0, 1)


class Pair(tuple[U_co, ...]):
    """A value for each of two axes. It is true if either is, as a single value for both would be."""

    def __bool__(self) -> bool:
        return any(self)


def on_axis(value: T | Pair[T], a: int) -> T:
    """Return what a key holds for axis a."""
    return value[a] if isinstance(value, Pair) else value


def single(value: T | Pair[T]) -> T:
    """Return the value of a key that has been taken along one axis."""
    assert not isinstance(value, Pair), "this is for one axis: use along(a)"
    return value


def for_axes(value_on: Callable[[int], T]) -> T | Pair[T]:
    """Return the values on both axes: one, if they are equal."""
    first, second = map(value_on, AXES)
    return first if first == second else Pair((first, second))


def names_on_axes(variables: tuple[str, ...], axes: int) -> tuple[str, ...]:
    """Return the variables of a case with so many axes: (x, t) becomes (x1, x2, t)."""
    if axes == 1:
        return variables
    return tuple(name for one in variables for name in ((one,) if one == "t" else (f"{one}1", f"{one}2")))


LINE_VARIABLES = ("x", "p", "y")
PLANE_VARIABLES = names_on_axes(LINE_VARIABLES, 2)
MASSES = names_on_axes(("mass",), 2)


def plane_hint(name: str) -> str:
    """Return what to write in two dimensions for one of the names x, p, y and mass."""
    return f"; this case has two dimensions, so write {name}1 or {name}2"
