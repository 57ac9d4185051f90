"""YAML to plain dicts, lists and strings, with the line of every key.

Scalars stay text, so YAML's guesses (010 is 8, 1:30 is 90, no is false) never apply: each key reads its own.
"""

import contextlib
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from pvn.case.text import UNREADABLE, quote
from pvn.errors import CaseError

MAX_BYTES = 256 * 1024
MAX_DEPTH = 16
MAX_VALUES = 20_000  # with aliases expanded
MAX_ALIASES = 100

_NULLS = ("", "~", "null", "Null", "NULL")
_UNPRINTABLE = "[\0-\x08\x0b-\x1f\x7f-\x9f\ufffe\uffff]"
_DECIMAL_COMMA = "a decimal comma is ambiguous: write a point, or put a space after a comma that separates"


@dataclass
class Origin:
    """Where a case came from, so that a message can point at a key."""

    name: str = ""
    lines: dict[str, int] = field(default_factory=dict)
    overridden: set[str] = field(default_factory=set)
    unused: list[str] = field(default_factory=list)  # the constants that `--set` gave and nothing names

    def place(self, key: str) -> str:
        """Return the file and line of the key, or of the nearest enclosing key that is there."""
        while True:
            if key in self.overridden:
                return "--set"
            if key in self.lines:
                return f"{self.name}, line {self.lines[key]}"
            if not key:
                return self.name
            key = key.rpartition(".")[0]

    def locate(self, error: CaseError) -> CaseError:
        """Return the error with its place. It keeps its class, by which a caller may catch it."""
        return error if error.place else type(error)(error.key, error.problem, self.place(error.key))

    @contextlib.contextmanager
    def locating(self) -> Iterator[None]:
        """Add its place to any CaseError that leaves the block."""
        try:
            yield
        except CaseError as error:
            raise self.locate(error) from None


def read_document(text: str, name: str) -> tuple[Any, Origin]:
    reader = _Reader(text, name)
    return reader.read(), reader.origin


class _Reader:
    """Builds the data from the parser's events, so the limits apply before anything large exists."""

    def __init__(self, text: str, name: str) -> None:
        self.origin = Origin(name)
        self.rows = text.split("\n")
        printable = re.sub(_UNPRINTABLE, UNREADABLE, text.replace("\t", " "))
        self.events = YAML(typ="safe", pure=True).parse(printable)  # a generator: nothing is parsed before `read`
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.values = self.aliases = 0

    def read(self) -> Any:
        # YAML scans ahead for the end of brackets, in quadratic time, so they are counted first.
        depth = 0
        for number, row in enumerate(self.rows, 1):
            if re.match(r" *\t\s*[^\s#]", row):
                raise self.refuse_row(number, "expected spaces for indentation, found a tab")
            for bracket in re.findall(r"[][{}]", row.partition("#")[0]):
                depth = max(0, depth + (1 if bracket in "[{" else -1))
                if depth > MAX_DEPTH:
                    raise self.refuse_row(number, f"nested deeper than the limit of {MAX_DEPTH}")
        try:
            documents = [
                (event, self.node(next(self.events), "", 0))
                for event in self.events
                if isinstance(event, events.DocumentStartEvent)
            ]
        except MarkedYAMLError as error:
            mark = error.problem_mark or error.context_mark
            if error.context_mark and ("flow" in error.context or "scanning" in error.context):
                mark = error.context_mark  # where a bracket or a quote was opened, not where its end was missed
            raise self.refuse_row(mark.line + 1, f"not valid YAML: {error.problem or error.context}") from None
        except CaseError:
            raise
        except (YAMLError, AssertionError, ValueError, OverflowError) as error:  # ruamel asserts on a bad %YAML line
            raise self.refuse_row(1, f"not valid YAML: {str(error).splitlines()[0]}") from None
        documents = [document for document in documents if document[1] is not None]
        if len(documents) > 1:
            raise self.refuse("", documents[1][0], "expected one case in a file, found a second after '---'")
        return documents[0][1] if documents else None

    def refuse(self, key: str, event: Any, problem: str) -> CaseError:
        return CaseError(key, problem, f"{self.origin.name}, line {event.start_mark.line + 1}")

    def refuse_row(self, number: int, problem: str) -> CaseError:
        key = re.match(r"[\s-]*(\w+)\s*:", self.rows[min(number, len(self.rows)) - 1])
        return CaseError(key[1] if key else "", problem, f"{self.origin.name}, line {number}")

    def node(self, event: Any, key: str, depth: int) -> Any:
        before = self.values
        self.values += 1
        if depth > MAX_DEPTH:
            raise self.refuse(key, event, f"nested deeper than the limit of {MAX_DEPTH}")
        if isinstance(event, events.AliasEvent):
            value = self.alias(event, key)
        elif event.tag is not None and not str(event.tag).endswith(("2002:str", "2002:float", "2002:int")):
            raise self.refuse(key, event, f"expected a plain value, found the YAML tag {quote(str(event.tag))}")
        elif isinstance(event, events.MappingStartEvent):
            value = self.mapping(event, key, depth)
        elif isinstance(event, events.SequenceStartEvent):
            value = self.sequence(event, key, depth)
        elif UNREADABLE in event.value:
            raise self.refuse(key, event, "found a character that cannot be read; save the file as UTF-8")
        else:
            value = None if not event.style and event.value in _NULLS else event.value
        if self.values > MAX_VALUES:
            raise self.refuse(key, event, f"more values than the limit of {MAX_VALUES}, with aliases expanded")
        if event.anchor and not isinstance(event, events.AliasEvent):
            self.anchors[event.anchor] = value, self.values - before
        return value

    def alias(self, event: Any, key: str) -> Any:
        self.aliases += 1
        if self.aliases > MAX_ALIASES:
            raise self.refuse(key, event, f"more aliases than the limit of {MAX_ALIASES}")
        if event.anchor not in self.anchors:
            raise self.refuse(key, event, f"the alias {quote(event.anchor)} names nothing that is complete before it")
        value, size = self.anchors[event.anchor]
        self.values += size
        return value

    def mapping(self, start: Any, key: str, depth: int) -> dict[str, Any]:
        found: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        previous = key
        while not isinstance(event := next(self.events), events.MappingEndEvent):
            name = self.node(event, key, depth + 1)
            if not isinstance(name, str):
                raise self.refuse(key, event, f"expected a key, found {quote(name)}")
            child = f"{key}.{name}" if key else name
            if start.flow_style and self.follows_digit_and_comma(event):
                raise self.refuse(previous, event, _DECIMAL_COMMA)
            if start.flow_style and name.count(")") > name.count("("):
                raise self.refuse(previous, event, "inside {...}, an expression with a comma needs quotes around it")
            if name in found:
                raise self.refuse(child, event, f"duplicate key; it is also on line {self.origin.lines[child]}")
            self.origin.lines[child] = event.start_mark.line + 1
            value = self.node(next(self.events), child, depth + 1)
            if name == "<<" and isinstance(value, dict):
                merged |= value
            else:
                found[name] = value
            previous = child
        return merged | found

    def sequence(self, start: Any, key: str, depth: int) -> list[Any]:
        items: list[Any] = []
        tight = []
        while not isinstance(event := next(self.events), events.SequenceEndEvent):
            child = f"{key}.{len(items)}"
            self.origin.lines[child] = event.start_mark.line + 1
            if items:
                tight.append(start.flow_style and self.follows_digit_and_comma(event))
            items.append(self.node(event, child, depth + 1))
        if any(tight) and not all(tight):  # [0,1,2] is a style; [0, 1,5] is a slip
            raise self.refuse(key, start, _DECIMAL_COMMA)
        return items

    def follows_digit_and_comma(self, event: Any) -> bool:
        column = event.start_mark.column
        return bool(re.fullmatch(r"\d,\d", self.rows[event.start_mark.line][max(0, column - 2) : column + 1]))
