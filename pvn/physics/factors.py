"""Functions of two coordinates, taken apart into functions of fewer variables."""

import math
from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from pvn.case.expression import Expression, Function, Node

POSITIONS, MOMENTA = frozenset({"x1", "x2"}), frozenset({"p1", "p2"})
OF_AXIS = (frozenset({"x1", "p1"}), frozenset({"x2", "p2"}))

_MOST_PRODUCTS = 64  # a limit on the cost: multiplying out can grow exponentially
_WHOLE_POWERS = range(2, 7)  # that are multiplied out

_ZERO, _ONE, _MINUS_ONE = (Node("", value=value) for value in (0.0, 1.0, -1.0))


class OnAxis(Function):
    """A function of the variables of axis a, under their one-dimensional names. The others are held at `fixed`."""

    def __init__(self, function: Function, a: int, **fixed: float) -> None:
        self.function, self.text, self.fixed = function, function.text, fixed
        self.names = {name: f"{name}{a + 1}" for name in "xp"} | {"t": "t"}
        self.variables = frozenset(name for name, there in self.names.items() if there in function.variables)

    def __call__(self, **values: Any) -> Any:
        return self.function(**{self.names[name]: value for name, value in values.items()} | self.fixed)

    def may_jump(self, variable: str) -> bool:
        return self.function.may_jump(self.names[variable])


class Times(Function):
    """The product of some functions, which is 1 if there are none."""

    def __init__(self, factors: Sequence[Function]) -> None:
        self.factors, self.text = factors, " * ".join(f"({factor.text})" for factor in factors)
        self.variables = frozenset().union(*(factor.variables for factor in factors))

    def __call__(self, **values: Any) -> Any:
        with np.errstate(all="ignore"):
            return math.prod((factor(**values) for factor in self.factors), start=1.0)

    def may_jump(self, variable: str) -> bool:
        return any(factor.may_jump(variable) for factor in self.factors)


def products(function: Function) -> list[list[Function]]:
    """Return lists of factors, whose products add up to the function. Each has as few variables as its form shows.

    With a complex number in it, the factors of a real function might not be real, so it is left whole.
    """
    if not isinstance(function, Expression) or any(np.iscomplexobj(node.value) for node in function.tree.walk()):
        return [[function]]
    return [[Expression(node) for node in product] for product in _expand(function.tree)]


def _expand(node: Node) -> list[list[Node]]:
    """Return products whose sum is the node. What cannot be multiplied out is one factor."""
    if len(node.variables) < 2:
        return [[node]]
    first, last = node.arguments[0], node.arguments[-1]
    if node.name == "negative":
        terms = [[_MINUS_ONE, *product] for product in _expand(first)]
    elif node.name == "+":
        terms = _expand(first) + _expand(last)
    elif node.name == "-":
        terms = _expand(first) + [[_MINUS_ONE, *product] for product in _expand(last)]
    elif node.name == "exp":
        terms = [_exponentials(first) or [node]]
    elif factors := _factors(node):
        sums = [_expand(factor) for factor in factors]
        if math.prod(map(len, sums)) > _MOST_PRODUCTS:
            return [[node]]
        terms = reduce(lambda left, right: [u + v for u in left for v in right], sums)
    else:
        terms = [[node]]
    return terms if len(terms) <= _MOST_PRODUCTS else [[node]]


def _factors(node: Node) -> list[Node]:
    """Return the factors of a product, a quotient, a whole power or a conjunction; or else none."""
    first, last = node.arguments[0], node.arguments[-1]
    if node.name == "*":
        return [first, last]
    if node.name == "/" and first != _ONE:
        return [first, Node("/", (_ONE, last))]
    if node.name == "pow" and not last.name and last.value in _WHOLE_POWERS:
        return [first] * int(last.value.real)
    if node.name == "and":
        return [part if part.name == "and" else Node("!=", (part, _ZERO)) for part in (first, last)]
    return []


def _exponentials(exponent: Node) -> list[Node]:
    """Return exp(u1) and exp(u2), if the exponent is u1(x1, p1) + u2(x2, p2); or else nothing."""
    sums = [_ZERO, _ZERO]
    for product in _expand(exponent):
        term = reduce(lambda u, v: Node("*", (u, v)), product)
        a = 0 if term.variables <= OF_AXIS[0] else 1
        if not term.variables <= OF_AXIS[a]:
            return []
        sums[a] = Node("+", (sums[a], term))
    return [Node("exp", (total,)) for total in sums]
