"""Text to an expression. Python's parser reads the syntax; nothing is ever compiled or executed.

All arithmetic is in floating point and the tree's size is bounded, so the cost of evaluation is bounded too.
"""

import ast
import re
import unicodedata
from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from pvn.case import measure, notation
from pvn.case.analysis import Analysis
from pvn.case.dimension import Dimension
from pvn.case.expression import Expression, Node
from pvn.case.operations import CONDITIONS, FUNCTIONS, OPERATIONS, SYMBOLS
from pvn.case.pair import plane_hint
from pvn.case.text import MINUS_SIGNS, listed, quote, suggest
from pvn.case.unit_names import DIMENSIONS, hint_for
from pvn.case.units import Units

MAX_CHARACTERS = 4000
MAX_NODES = 1000
MAX_DEPTH = 100

BUILT_IN = {"pi": np.pi, "e": np.e}
VARIABLES = ("x", "t", "p", "y")
WORDS = ("and", "or", "not", "if", "else")

_TYPOGRAPHY = MINUS_SIGNS | str.maketrans(
    {"×": "*", "·": "*", "⋅": "*", "∗": "*", "÷": "/", "⁄": "/", "≤": "<=", "≥": ">="}
)
_LETTERS = {"π": "pi", "ħ": "hbar"}
_ADD_UNITS = "; it is a unit only in a case that has `units`, such as units: {length: nm, time: fs, energy: eV}"
_TOKEN = re.compile(
    r"\s*(?:(?P<number>(?:[0-9][0-9_]*\.?[0-9]*|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?(?:[jJ](?!\w))?)"
    r"|(?P<name>[^\W\d]\w*)|(?P<symbol>\*\*|[<>=!]=|[-+*/%^()<>,&|]))"
)


def parse_expression(
    text: str,
    variables: tuple[str, ...],
    constants: Mapping[str, float],
    units: Units | None = None,
    dimension: Dimension | None = None,
) -> Expression:
    """Return the expression, or raise ValueError with what was expected and what was found.

    With `units` it may name any unit, and must be able to have this `dimension`, if one is given.
    """
    if len(text) > MAX_CHARACTERS:
        raise ValueError(f"the expression is longer than the limit of {MAX_CHARACTERS} characters")
    words = _words(plain_text(text))
    source, leaves = _tokenise(_with_units(words, constants) if units else words, constants, units)
    try:
        syntax = ast.parse(source, mode="eval").body
    except (RecursionError, MemoryError):
        raise ValueError(f"the expression is nested deeper than the limit of {MAX_DEPTH}") from None
    except SyntaxError:
        cause = ": its parentheses do not match" if source.count("(") != source.count(")") else ""
        raise ValueError(f"expected a number or an expression, found {quote(text)}{cause}") from None

    def build(part: ast.expr) -> Node:
        return _Builder(leaves, variables, constants, units).build(part, 0)

    tree, found = build(syntax), measure.UNKNOWN
    if units:
        found = Analysis(leaves, constants, build, dimension).whole(syntax)
        measure.check(found, dimension, quote(text))
    return Expression(tree, " ".join(text.split()), found)


def plain_text(text: str) -> str:
    """Return an expression with its superscripts, fractions and other typography spelt as the parser reads them."""
    text = re.sub("[⁰¹²³⁴-⁹⁻]+", lambda power: f"**({power[0]})", text)
    text = re.sub("[¼-¾⅐-⅞]", lambda fraction: f"({fraction[0]})", text)
    return unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY).strip()


def _words(text: str) -> list[str]:
    """Return the numbers, names and symbols in a text."""
    if text.startswith("<Python function"):
        raise ValueError("this case came from Python with a function here; write an expression in its place")
    words, position = [], 0
    while position < len(text):
        token = _TOKEN.match(text, position)
        if not token:
            raise ValueError(
                f"expected a number or an expression, found {quote(text[position:].strip()[0])} in {quote(text)}"
            )
        position = token.end()
        words.append(token[0].strip())
    return words


def _with_units(words: list[str], constants: Mapping[str, float]) -> list[str]:
    """Return the words with the products that units imply. Here 2J is two joules, and only 2j is imaginary."""
    words = [part for word in words for part in ((word[:-1], "J") if re.fullmatch(r"[\d.].*J", word) else (word,))]
    if "e" in words and "e" not in constants:
        notation.refuse_charge(words)
    return notation.with_operators(words, lambda word: word in DIMENSIONS and word not in constants)


def _tokenise(words: list[str], constants: Mapping[str, float], units: Units | None) -> tuple[str, list[str | complex]]:
    """Return Python source in which the i-th number or name is `_i`, and those numbers and names.

    So `010` is ten, `lambda` can name a constant, and strings, attributes and subscripts never reach the parser.
    """
    pieces: list[str] = []
    leaves: list[str | complex] = []
    previous = ""
    for word in words:
        token = _TOKEN.match(word)
        assert token is not None
        is_leaf = token.lastgroup != "symbol" and word not in WORDS
        if previous and _lacks_operator(previous, word, is_leaf, leaves[-1]):
            problem = f"expected an operator between '{previous}' and '{word}', as in '{previous}*{word}'"
            if units and word in DIMENSIONS:
                raise ValueError(f"{problem}; but '{word}' is your constant here, and not the unit")
            raise ValueError(problem + (_unit_hint(word, units) if _may_be_unit(word, constants) else ""))
        if token.lastgroup == "number":
            digits = word.lower().replace("d", "e").replace("_", "")
            leaves.append(complex(digits) if digits.endswith("j") else float(digits))
        elif is_leaf:
            leaves.append(_LETTERS.get(word, word))
        pieces.append(f"_{len(leaves) - 1}" if is_leaf else word.replace("^", "**"))
        previous = word if leaves and (is_leaf or word == ")") else ""
    return " ".join(pieces), leaves


def _may_be_unit(word: str, constants: Mapping[str, float]) -> bool:
    return word.isidentifier() and word not in {*VARIABLES, *_LETTERS, *BUILT_IN, *FUNCTIONS, *constants}


def _unit_hint(word: str, units: Units | None) -> str:
    """Return advice on an unknown name that may be meant as a unit."""
    if units:
        return hint_for(word) or suggest(word, DIMENSIONS)
    return _ADD_UNITS if word in DIMENSIONS else ""


def _lacks_operator(previous: str, word: str, is_leaf: bool, last_leaf: str | complex) -> bool:
    """Whether a word cannot follow the end of an operand, as in `2 x`, `2(x)` or `(a)(b)`. A name may be called."""
    if is_leaf:
        return True
    return word == "(" and (previous == ")" or not isinstance(last_leaf, str))


class _Builder:
    """Turns Python's syntax tree into `Node`s, within the limits on their number and depth."""

    def __init__(
        self,
        leaves: list[str | complex],
        variables: tuple[str, ...],
        constants: Mapping[str, float],
        units: Units | None,
    ) -> None:
        self.leaves, self.variables, self.constants, self.units = leaves, variables, constants, units
        self.nodes = 0

    def build(self, syntax: ast.expr, depth: int) -> Node:
        self.nodes += 1
        if self.nodes > MAX_NODES:
            raise ValueError(f"the expression has more terms than the limit of {MAX_NODES}")
        if depth > MAX_DEPTH:
            raise ValueError(f"the expression is nested deeper than the limit of {MAX_DEPTH}")

        def operation(name: str, *operands: ast.expr) -> Node:
            return _fold(name, *(self.build(operand, depth + 1) for operand in operands))

        match syntax:
            case ast.Name(id=index):
                return self.leaf(self.leaves[int(index[1:])])
            case ast.UnaryOp(op=ast.UAdd(), operand=operand):
                return self.build(operand, depth + 1)
            case ast.UnaryOp(op=op, operand=operand):
                return operation(SYMBOLS[type(op)], operand)
            case ast.BinOp(op=ast.BitAnd() | ast.BitOr() as op, left=left, right=right):
                node = operation(SYMBOLS[type(op)], left, right)
                if any(side.name and side.name not in CONDITIONS for side in node.arguments):
                    raise ValueError("expected comparisons in parentheses around '&' and '|', as in (x > 0) & (x < 1)")
                return node
            case ast.BinOp(op=op, left=left, right=right):
                return operation(SYMBOLS[type(op)], left, right)
            case ast.BoolOp(op=op, values=operands):
                return _join(SYMBOLS[type(op)], [self.build(operand, depth + 1) for operand in operands])
            case ast.Compare(left=left, ops=ops, comparators=others):
                pairs = zip(ops, pairwise([left, *others]), strict=True)
                return _join("and", [operation(SYMBOLS[type(op)], *pair) for op, pair in pairs])
            case ast.IfExp(test=test, body=yes, orelse=no):
                return operation("where", test, yes, no)
            case ast.Call(func=ast.Name(id=index), args=operands, keywords=[]):
                return operation(self.function(str(self.leaves[int(index[1:])]), len(operands)), *operands)
            case ast.Tuple(elts=[_, *_]):
                raise ValueError("expected one value, found a comma; a decimal comma must be written as a point")
        raise ValueError("expected a number or an expression, found an operator with nothing to act on")

    def leaf(self, leaf: str | complex) -> Node:
        if not isinstance(leaf, str):
            return Node("", value=leaf)
        if leaf in self.variables:
            return Node(leaf)
        if leaf in self.constants:
            return Node("", value=self.constants[leaf])
        if leaf in BUILT_IN:
            return Node("", value=BUILT_IN[leaf])
        if self.units and leaf in DIMENSIONS:
            return Node("", value=self.units.size_of(leaf))
        if leaf in FUNCTIONS:
            raise ValueError(f"'{leaf}' is a function: write {leaf}(...)")
        expected = f"an expression in {listed(self.variables)}" if self.variables else "a number"
        hint = "; the imaginary unit is 1j" if leaf in ("i", "I", "j") else ""
        if f"{leaf}1" in self.variables or (leaf == "mass" and "mass1" in self.constants):
            hint = plane_hint(leaf)
        hint = hint or suggest(leaf, [*self.variables, *self.constants, *BUILT_IN])
        if leaf in DIMENSIONS or (self.units and hint_for(leaf)) or (not hint and leaf not in VARIABLES):
            hint += _unit_hint(leaf, self.units)
        raise ValueError(f"expected {expected}, found the unknown name {quote(leaf)}{hint}")

    def function(self, name: str, count: int) -> str:
        if name in self.variables or name in self.constants or (self.units and name in DIMENSIONS):
            raise ValueError(f"'{name}' is not a function; for a product write {name}*(...)")
        if name not in FUNCTIONS:
            raise ValueError(f"unknown function {quote(name)}{suggest(name, FUNCTIONS)}")
        _, fewest, most, _ = FUNCTIONS[name]
        if not fewest <= count <= most:
            if most > fewest:
                wanted = f"{fewest} or more arguments"
            else:
                wanted = "1 argument" if fewest == 1 else f"{fewest} arguments"
            raise ValueError(f"{name} takes {wanted}, found {count}")
        return name


def _join(name: str, nodes: list[Node]) -> Node:
    """Join in a balanced tree, so that a long chain is not a deep one."""
    middle = len(nodes) // 2
    return _fold(name, _join(name, nodes[:middle]), _join(name, nodes[middle:])) if middle else nodes[0]


def _fold(name: str, *arguments: Node) -> Node:
    """Return the operation, or its value if it is constant. Other nodes carry a zero of their type, real or complex."""
    try:
        with np.errstate(all="ignore"):
            value = np.asarray(OPERATIONS[name].apply(*(argument.value for argument in arguments))).item()
    except TypeError:
        raise ValueError(f"{name} expects real numbers, found a complex one") from None
    if any(argument.name for argument in arguments):
        return Node(name, arguments, value=0j if isinstance(value, complex) else 0.0)
    return Node("", value=value)
