"""Follows the dimensions through an expression's syntax, by the rules of `measure`."""

import ast
import math
from collections.abc import Callable, Mapping
from itertools import pairwise

from pvn.case import dimension, measure
from pvn.case.dimension import Dimension
from pvn.case.expression import Node
from pvn.case.measure import BARE_NUMBER, PLAIN, PURE_NUMBER, UNKNOWN, Constant, Measure
from pvn.case.operations import FUNCTIONS, SYMBOLS
from pvn.case.unit_names import DIMENSIONS


class Analysis:
    """For syntax that the parser has accepted. `build` gives the node of a part, and `key` is the whole's dimension."""

    def __init__(
        self,
        leaves: list[str | complex],
        constants: Mapping[str, float],
        build: Callable[[ast.expr], Node],
        key: Dimension | None,
    ) -> None:
        self.leaves, self.constants, self.build, self.key = leaves, constants, build, key
        self.magnitudes: set[ast.expr] = set()  # the numbers that belong to a unit, as 0.3 does in 0.3*eV

    def whole(self, syntax: ast.expr) -> Measure:
        match syntax:
            case ast.BinOp(op=ast.Mult(), left=unit, right=number) if self._is_unit(unit) and self._is_number(number):
                self.magnitudes.add(number)
        return self._part(syntax)

    def _part(self, syntax: ast.expr) -> Measure:
        if syntax in self.magnitudes:
            return PURE_NUMBER
        match syntax:
            case ast.Name():
                return self._leaf(self._word(syntax))
            case ast.UnaryOp(op=ast.UAdd(), operand=operand):
                return self._part(operand)
            case ast.UnaryOp(op=op, operand=operand):
                return self._operation(SYMBOLS[type(op)], operand)
            case ast.BinOp(op=op, left=left, right=right):
                if isinstance(op, ast.Mult | ast.Div) and self._is_unit(right):
                    self._find_magnitude(left, divides=isinstance(op, ast.Div))
                return self._operation(SYMBOLS[type(op)], left, right)
            case ast.BoolOp(op=op, values=operands):
                return self._operation(SYMBOLS[type(op)], *operands)
            case ast.Compare(left=left, ops=ops, comparators=others):
                pairs = zip(ops, pairwise([self._part(side) for side in (left, *others)]), strict=True)
                tests = [measure.of_operation(SYMBOLS[type(op)], pair, None, self.key) for op, pair in pairs]
                return measure.of_operation("and", tests, None, self.key)
            case ast.IfExp(test=test, body=yes, orelse=no):
                return self._operation("where", test, yes, no)
        assert isinstance(syntax, ast.Call)
        return self._operation(str(self._word(syntax.func)), *syntax.args)

    def _operation(self, name: str, *operands: ast.expr) -> Measure:
        exponent = self._exponent(*operands) if name == "pow" else None
        return measure.of_operation(name, [self._part(operand) for operand in operands], exponent, self.key)

    def _exponent(self, base: ast.expr, power: ast.expr) -> float | None:
        node = self.build(power)
        is_constant = not node.name and not node.value.imag and math.isfinite(node.value.real)
        return node.value.real if is_constant else None

    def _leaf(self, word: str | complex) -> Measure:
        if not isinstance(word, str):
            return PURE_NUMBER if word == 1j else BARE_NUMBER
        if word in dimension.SYMBOLS:
            return Measure(PLAIN, dimension.SYMBOLS[word])
        if word in self.constants:
            value = self.constants[word]
            return value.measure if isinstance(value, Constant) else UNKNOWN
        if word in dimension.PLANE_SYMBOLS:
            return Measure(PLAIN, dimension.PLANE_SYMBOLS[word])
        return measure.of_unit(word) if word in DIMENSIONS else BARE_NUMBER

    def _find_magnitude(self, before: ast.expr, divides: bool) -> None:
        """Note the number that stands just before a unit, if there is one. In x**2/2*eV, the 2 is not the unit's."""
        match before:
            case ast.BinOp(op=ast.Mult(), right=number):
                pass
            case ast.BinOp(op=ast.Div(), right=number) if divides and not self._is_number(before):
                pass
            case number:
                pass
        if self._is_number(number):
            self.magnitudes.add(number)

    def _word(self, syntax: ast.expr) -> str | complex:
        assert isinstance(syntax, ast.Name)
        return self.leaves[int(syntax.id[1:])]

    def _is_number(self, syntax: ast.expr) -> bool:
        """Whether it is written with digits, pi and functions alone."""
        words = (self._word(part) for part in ast.walk(syntax) if isinstance(part, ast.Name))
        return all(not isinstance(word, str) or word == "pi" or word in FUNCTIONS for word in words)

    def _is_unit(self, syntax: ast.expr) -> bool:
        """Whether it is a unit, or a product of powers of units."""
        match syntax:
            case ast.Name():
                word = self._word(syntax)
                return isinstance(word, str) and word in DIMENSIONS and word not in self.constants
            case ast.BinOp(op=ast.Pow(), left=base):
                return self._is_unit(base)
            case ast.BinOp(op=ast.Mult() | ast.Div(), left=left, right=right):
                return self._is_unit(left) and self._is_unit(right)
        return False
