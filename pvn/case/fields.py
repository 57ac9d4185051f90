"""The kinds of value in a case. Each knows how to read itself, write itself back and describe itself."""

import math
import numbers
import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator, ValidationInfo, WithJsonSchema

from pvn.case.axes import items_of
from pvn.case.dimension import ENERGY, LENGTH, PURE, RATE, TIME, Dimension
from pvn.case.expression import Function, PythonFunction, required_parameters
from pvn.case.measure import UNKNOWN, Constant, Measure
from pvn.case.pair import MASSES, PLANE_VARIABLES, Pair, names_on_axes
from pvn.case.parser import parse_expression
from pvn.case.table import Table, read_table
from pvn.case.text import listed, quote, suggest
from pvn.case.unit_names import DIMENSIONS
from pvn.case.units import BASES, FORM, SYSTEMS, Units, read_unit, read_units
from pvn.duration import parse_duration
from pvn.errors import CaseError

FILTER_RATE = 100.0  # what `filter: true` stands for; empirical
_SMALLEST, _LARGEST = 1e-100, 1e100  # a product of three such numbers neither underflows nor overflows
_WHOLE = 1e-12  # relative: a count may be an expression, and miss a whole number by rounding
_LARGEST_COUNT = 2**53  # up to here a double holds every whole number
_TRUTHS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_TABLE_KEYS = ("file", "columns", "units")
_NUMBER = {"type": ["number", "string"]}


@dataclass(frozen=True)
class Context:
    """What values are read against: the named constants, the units, and the folder in which files are found."""

    constants: Mapping[str, float]
    folder: Path
    cut_short: tuple[str, ...] = ()  # the lists of times in `output` that --set left alone when it changed time.end
    units: Units | None = None
    dimension: Dimension | None = PURE  # of the value that is being read; None admits any
    axes: int = 1

    def along(self, a: int) -> "Context":
        """Return what a factor of a product is read against: one axis, whose mass is `mass`."""
        return replace(self, axes=1, constants={**self.constants, "mass": self.constants[MASSES[a]]})


@dataclass(frozen=True, eq=False)
class Kind:
    """An annotation that makes `read` a field's validator. `name` is how the reference describes it."""

    name: str
    read: Callable[[Any, Context], Any]
    schema: dict[str, Any]
    write: Callable[[Any], Any] = lambda value: value

    def of(self, dimension: Dimension | None) -> "Kind":
        """Return this kind for values of a dimension, or of any if it is None. Otherwise they are pure numbers."""
        return replace(self, read=lambda value, context: self.read(value, replace(context, dimension=dimension)))

    def of_each(self, line: Dimension, plane: Dimension) -> "Kind":
        """Return this kind for values whose dimension depends on whether the case has one axis or two."""
        kinds = {1: self.of(line), 2: self.of(plane)}
        return replace(self, read=lambda value, context: kinds[context.axes].read(value, context))

    @property
    def by_axis(self) -> "Kind":
        """This kind for a key that belongs to an axis: it takes one value for both, or a pair."""

        def read(value: Any, context: Context) -> Any:
            items = items_of(value)
            if items and self.schema.get("type") == "array" and all(items_of(item) is None for item in items):
                items = None
            if not items or (context.axes == 1 and len(items) != 2):
                return self.read(value, context)
            if context.axes == 1:
                raise ValueError(f"expected {self.name}, since a factor of a product has one axis, found a pair")
            if len(items) != 2:
                raise ValueError(f"expected one value for both axes, or a pair, found {len(items)} values")
            return Pair(self.read(item, context) for item in items)

        def write(value: Any) -> Any:
            return list(map(self.write, value)) if isinstance(value, Pair) else self.write(value)

        pair = {"type": "array", "items": self.schema, "minItems": 2, "maxItems": 2}
        return Kind(f"{self.name}; or a pair", read, {"anyOf": [self.schema, pair]}, write)

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        def validate(value: Any, info: ValidationInfo) -> Any:
            assert info.context is not None
            return self.read(value, info.context)

        schema = WithJsonSchema(self.schema | {"$comment": self.name})
        return handler.generate_schema(Annotated[Any, PlainValidator(validate), PlainSerializer(self.write), schema])


def read_number(value: Any, context: Context) -> float:
    return read_measured(value, context)[0]


def read_measured(value: Any, context: Context) -> tuple[float, Measure]:
    """Return a number in the case's units, and what is known of its dimension."""
    if isinstance(value, Constant):
        return value, value.measure
    if isinstance(value, bool) or not isinstance(value, str | numbers.Real):
        raise ValueError(f"expected a number, found {quote(value)}")
    expression = _expression(value, (), context) if isinstance(value, str) else None
    try:
        number = complex(expression() if expression else value)
    except OverflowError:
        number = math.inf
    if number.imag or not math.isfinite(number.real):
        raise ValueError(f"expected a finite real number, found {quote(value)}")
    return number.real, expression.measure if expression else UNKNOWN


def _expression(text: str, variables: tuple[str, ...], context: Context) -> Function:
    return parse_expression(text, variables, context.constants, context.units, context.dimension)


def _number(name: str, allowed: Callable[[float], bool], **limits: float) -> Kind:
    def read(value: Any, context: Context) -> float:
        number = read_number(value, context)
        if not allowed(number):
            raise ValueError(f"expected {name}, found {quote(value)}")
        if number and not _SMALLEST <= abs(number) <= _LARGEST:
            raise ValueError(f"expected a size between 1e-100 and 1e100, found {quote(value)}")
        return number

    return Kind(name, read, _NUMBER | limits, lambda number: number.text if isinstance(number, Constant) else number)


def _one_of(choices: Sequence[object]) -> str:
    return ", ".join(map(str, choices[:-1])) + f" or {choices[-1]}"


def count(least: int, among: tuple[int, ...] = ()) -> Kind:
    name = _one_of(among) if among else f"a whole number, {least} or more"

    def read(value: Any, context: Context) -> int:
        number = read_number(value, context)
        whole = round(number)
        is_whole = abs(number - whole) <= _WHOLE * abs(number)
        if not is_whole or whole < least or (among and whole not in among):
            raise ValueError(f"expected {name}, found {quote(value)}")
        if whole > _LARGEST_COUNT:
            raise ValueError(f"expected a whole number below 9e15, found {quote(value)}")
        return whole

    return Kind(name, read, {"enum": list(among)} if among else {"type": ["integer", "string"], "minimum": least})


def choice(*words: str) -> Kind:
    name = _one_of(words)

    def read(value: Any, _: Context) -> str:
        if not isinstance(value, str) or (word := value.strip().lower().replace("–", "-")) not in words:
            raise ValueError(f"expected {name}, found {quote(value)}{suggest(str(value), words)}")
        return word

    return Kind(name, read, {"enum": list(words)})


def names(*words: str) -> Kind:
    """A list of these words, or one of them alone."""
    one = choice(*words)

    def read(value: Any, context: Context) -> tuple[str, ...]:
        if value is None:
            return ()
        items = value if isinstance(value, list | tuple | set) else [value]
        return tuple(sorted({one.read(item, context) for item in items}))

    return Kind("a list of names", read, {"anyOf": [{"type": "array", "items": one.schema}, one.schema]}, list)


def function(key: str, *variables: str, table: str = "") -> Kind:
    """An expression or a Python function. `table` ("real" or "complex") also admits `{file: ..., columns: ...}`."""
    name = f"an expression in {' and '.join(variables)}" + (", or {file: PATH}" if table else "")

    def read(value: Any, context: Context) -> Function | Table:
        allowed = names_on_axes(variables, context.axes)
        if context.axes == 2 and table and isinstance(value, Table | Mapping):
            problem = "a table is one-dimensional, and this case has two dimensions"
            raise ValueError(f"{problem}; write an expression. Only a factor of initial.product may have a table")
        if isinstance(value, Function) and (context.axes == 2 or value.variables.intersection(PLANE_VARIABLES)):
            if unknown := sorted(value.variables.difference(allowed)):
                raise ValueError(f"expected a function of {listed(allowed)}, found one of {unknown[0]}")
            return value
        if isinstance(value, Function) or (table and isinstance(value, Table)):
            return value
        if table and isinstance(value, Mapping):
            return _table(value, context, allow_complex=table == "complex")
        if callable(value):
            return PythonFunction(value, allowed, key)
        if isinstance(value, bool) or not isinstance(value, str | numbers.Number):
            expected = name if context.axes == 1 else f"an expression in {listed(allowed)}"
            raise ValueError(f"expected {expected}, found {quote(value)}")
        return _expression(str(value), allowed, context)

    columns = {
        "description": "The columns of x and of the values, by header name or by number from 1.",
        "type": "array",
        "items": {"type": ["string", "integer"], "minimum": 1},
        "minItems": 2,
        "maxItems": 3 if table == "complex" else 2,
    }
    units = {
        "description": "The units of x and of a potential's values. By default they are the case's.",
        "type": ["array", "string"] if table == "complex" else "array",
        "items": {"type": ["string", "integer"]},
        "minItems": 1 if table == "complex" else 2,
        "maxItems": 2,
    }
    from_file = {
        "type": "object",
        "properties": {"file": {"type": "string"}, "columns": columns, "units": units},
        "required": ["file"],
        "additionalProperties": False,
    }
    return Kind(
        name,
        read,
        {"anyOf": [_NUMBER, from_file]} if table else _NUMBER,
        lambda value: _write_table(value) if isinstance(value, Table) else value.text,
    )


def observable(key: str) -> Kind:
    """A function of x, p and t. A Python function with one or two parameters is of x and p, whatever their names."""
    timeless, timed = function(key, "x", "p"), function(key, "x", "p", "t")

    def read(value: Any, context: Context) -> Any:
        if callable(value) and not isinstance(value, Function):
            names = required_parameters(value)
            if len(names) < 3 or ("t" not in names and len(names) <= 2 * context.axes):
                return timeless.read(value, context)
        return timed.read(value, context)

    return replace(timed, name="an expression in x, p and t", read=read).of(None)


def _table(value: Mapping[str, Any], context: Context, allow_complex: bool) -> Table:
    for key in value:
        if key not in _TABLE_KEYS:
            raise ValueError(
                f"expected the key 'file', 'columns' or 'units', found {quote(key)}{suggest(str(key), _TABLE_KEYS)}"
            )
    if "file" not in value:
        raise ValueError("expected the key 'file', found nothing")
    columns = () if value.get("columns") is None else _columns(value["columns"], allow_complex)
    units = () if value.get("units") is None else _table_units(value["units"], context, allow_complex)
    table = read_table(_file(value["file"], context), allow_complex, columns)
    return table.converted(units, context.units, allow_complex) if context.units else table


def _table_units(value: Any, context: Context, is_wave_function: bool) -> tuple[str, ...]:
    """A wave function is normalised, so only its x has a unit. Its values may be said to have the unit 1."""
    if not context.units:
        raise CaseError("units", "a table's units need the case's own, to convert to; add `units` at the top level")
    items = list(value) if isinstance(value, list | tuple) else [value]
    if is_wave_function and len(items) == 2 and str(items[1]) == "1":
        items.pop()
    dimensions = (LENGTH,) if is_wave_function else (LENGTH, ENERGY)
    if len(items) != len(dimensions):
        form = "[LENGTH], since a wave function is normalised" if is_wave_function else "[LENGTH, ENERGY]"
        raise CaseError("units", f"expected {form}, found {quote(value)}")
    try:
        return tuple(map(read_unit, items, dimensions))
    except ValueError as error:
        raise CaseError("units", str(error)) from None


def _columns(value: Any, allow_complex: bool) -> tuple[str | int, ...]:
    if not isinstance(value, list | tuple) or len(value) not in ((2, 3) if allow_complex else (2,)):
        form = "[x, psi] or [x, re, im]" if allow_complex else "[x, V]"
        raise ValueError(f"expected `columns` as {form}, by header name or by number from 1, found {quote(value)}")
    return tuple(map(_column, value))


def _column(value: Any) -> str | int:
    """Return a name, or a number from 1. Digits are always a number, since a case's scalars are read as text."""
    text = str(value).strip()
    if isinstance(value, str | numbers.Integral) and not isinstance(value, bool) and text:
        if not re.fullmatch(r"[-+]?\d{1,9}", text):
            return text
        if int(text) >= 1:
            return int(text)
    raise ValueError(f"expected a header name or a number from 1 in `columns`, found {quote(value)}")


def _write_table(table: Table) -> dict[str, Any]:
    options = {"columns": list(table.columns), "units": list(table.units)}
    return {"file": str(table.path)} | {key: items for key, items in options.items() if items}


def _path(value: Any, _: Context) -> Path:
    if not isinstance(value, str | os.PathLike) or not str(value).strip() or "\0" in str(value):
        raise ValueError(f"expected a path, found {quote(value)}")
    return Path(os.path.expanduser(value))


def _file(value: Any, context: Context) -> Path:
    return Path(os.path.abspath(context.folder / _path(value, context)))


def _flag(value: Any, _: Context) -> bool:
    if str(value).lower() not in _TRUTHS:
        raise ValueError(f"expected true or false, found {quote(value)}")
    return _TRUTHS[str(value).lower()]


def _filter(value: Any, context: Context) -> bool | float:
    return _flag(value, context) if str(value).lower() in _TRUTHS else NOT_NEGATIVE.read(value, context)


def _numbers(value: Any, context: Context, expected: str) -> tuple[float, ...]:
    value = value.tolist() if hasattr(value, "tolist") else value
    if not isinstance(value, list | tuple | range):
        raise ValueError(f"expected {expected}, found {quote(value)}")
    return tuple(REAL.read(item, context) for item in value)


def _interval(value: Any, context: Context) -> tuple[float, ...]:
    ends = _numbers(value, context, "[left, right]")
    if len(ends) != 2:
        hint = "; is there a decimal comma?" if len(ends) > 2 else ""
        raise ValueError(f"expected [left, right], found {quote(ends)}{hint}")
    if ends[0] >= ends[1]:
        raise ValueError(f"expected [left, right] with left below right, found {list(ends)}")
    return ends


def _time_list(value: Any, context: Context, expected: str = "a list of times") -> tuple[float, ...]:
    return tuple(sorted(set(_numbers(value, context, expected))))


def _times(value: Any, context: Context) -> tuple[float, ...] | float:
    if not isinstance(value, Mapping):
        return _time_list(value, context, TIMES.name)
    if set(value) != {"every"}:
        found = next((word for word in value if word != "every"), None)
        raise ValueError(f"expected the key 'every', found {quote(found)}{suggest(str(found), ['every'])}")
    return POSITIVE.read(value["every"], context)


def _accuracy(value: Any, context: Context) -> float | dict[str, float]:
    if not isinstance(value, Mapping):
        return FRACTION.read(value, context)
    by_name = {}
    for name, item in value.items():
        try:
            by_name[str(name)] = FRACTION.read(item, context)
        except ValueError as error:
            raise CaseError(str(name), str(error)) from None
    return by_name


def _wall_time(value: Any, _: Context) -> float:
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    seconds = float(value) if is_number else parse_duration(str(value))
    if not 0 < seconds < math.inf:
        raise ValueError(f"expected a positive length of time, found {quote(value)}")
    return seconds


REAL = _number("a number", lambda _: True)
POSITIVE = _number("a positive number", lambda number: number > 0, exclusiveMinimum=0)
NOT_NEGATIVE = _number("a number, 0 or more", lambda number: number >= 0, minimum=0)
FRACTION = _number("a number between 0 and 1", lambda number: 0 < number < 1, exclusiveMinimum=0, exclusiveMaximum=1)
FLAG = Kind("true or false", _flag, {"type": "boolean"})
FILTER = Kind("true, false or a rate", _filter, {"type": ["boolean", "number", "string"]}).of(RATE)
FOLDER = Kind("a path", _path, {"type": "string"}, str)
FILE = Kind("a path", _file, {"type": "string"}, str)
INTERVAL = Kind("[left, right]", _interval, {"type": "array", "items": _NUMBER, "minItems": 2, "maxItems": 2}, list).of(
    LENGTH
)
ACCURACY = Kind(
    "a number between 0 and 1, or NAME: such a number",
    _accuracy,
    {"anyOf": [FRACTION.schema, {"type": "object", "additionalProperties": FRACTION.schema}]},
)
WALL_TIME = Kind("HH:MM:SS, or seconds", _wall_time, _NUMBER)
TIME_LIST = Kind("a list of times", _time_list, {"type": "array", "items": _NUMBER}, list).of(TIME)
_EVERY = {"type": "object", "properties": {"every": _NUMBER}, "required": ["every"], "additionalProperties": False}
TIMES = Kind(
    "a list of times, or {every: INTERVAL}",
    _times,
    {"anyOf": [{"type": "array", "items": _NUMBER}, _EVERY]},
    lambda value: list(value) if isinstance(value, tuple) else {"every": value},
).of(TIME)
_THREE_UNITS = {
    "type": "object",
    "properties": {
        base: {"type": "string", "examples": [name for name in DIMENSIONS if DIMENSIONS[name] == dimension]}
        for base, dimension in BASES.items()
    },
    "required": list(BASES),
    "additionalProperties": False,
}
UNITS = Kind(
    FORM,
    lambda value, _: read_units(value),
    {"anyOf": [{"enum": list(SYSTEMS)}, _THREE_UNITS]},
    lambda units: units.written,
)
