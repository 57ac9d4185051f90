"""The JSON Schema and the table of keys, both read off the classes that validate a case."""

import ast
import inspect
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from pvn.case.model import Case
from pvn.case.section import Section


def json_schema() -> dict[str, Any]:
    schema = _described_schema()
    definitions = schema["$defs"]
    for name in ("Initial", "Component"):  # exactly one kind
        count = 1 + len(definitions[name].get("required", []))
        definitions[name] |= {"minProperties": count, "maxProperties": count}
    definitions["Initial"] = {"anyOf": [definitions["Initial"], {"const": "steady"}]}
    for section in Section.__subclasses__():
        if section.shorthand:
            full = definitions[section.__name__]
            definitions[section.__name__] = {"anyOf": [full, full["properties"][section.shorthand]]}
    schema["required"].remove("hbar")
    schema["anyOf"] = [{"required": ["hbar"]}, {"required": ["units"]}]
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}


def markdown_table() -> str:
    schema = _described_schema()

    def rows(section: dict[str, Any], prefix: str) -> Iterator[str]:
        for name, field in section["properties"].items():
            form = _form(field)
            default = field.get("x-default") or _default_text(field.get("default"))
            if name in section.get("required", []) and "x-default" not in field:
                default = "required"
            yield f"| `{prefix}{name}` | {_value_text(form)} | {default} | {field['description']} |"
            if "$ref" in form:
                yield from rows(schema["$defs"][form["$ref"].rpartition("/")[2]], f"{prefix}{name}.")

    return "\n".join(["| Key | Value | Default | Meaning |", "|---|---|---|---|", *rows(schema, "")])


def _described_schema() -> dict[str, Any]:
    """Return pydantic's schema with each key's docstring. Pydantic could read them itself, but would in every run."""
    schema = Case.model_json_schema()
    parts = schema["$defs"] | {Case.__name__: schema}
    for section in _subclasses(Section):
        keys = parts.get(section.__name__, {}).get("properties", {})
        for key, text in _docstrings(section).items():
            if key in keys:
                keys[key] = dict(sorted((keys[key] | {"description": text}).items()))
    return schema


def _subclasses(parent: type[Section]) -> Iterator[type[Section]]:
    for child in parent.__subclasses__():
        yield child
        yield from _subclasses(child)


def _docstrings(section: type[Section]) -> dict[str, str]:
    """Return the text that follows each key, in this class or in those that it inherits from."""
    texts = {}
    for owner in reversed([base for base in section.__mro__ if issubclass(base, Section)]):
        (definition,) = ast.parse(inspect.getsource(owner)).body
        assert isinstance(definition, ast.ClassDef)
        for statement, following in pairwise(definition.body):
            match statement, following:
                case ast.AnnAssign(target=ast.Name(key)), ast.Expr(ast.Constant(str(text))):
                    texts[key] = inspect.cleandoc(text)
    return texts


def _form(field: dict[str, Any]) -> dict[str, Any]:
    """Return the schema of a key's value."""
    if "$comment" in field:  # a `Kind`, whose alternatives are its own
        return field
    # An optional key is "this or null", and pydantic 2.8 wraps a lone reference in a list too.
    for wrapper in ("anyOf", "allOf"):
        if wrapper in field:
            return dict(field[wrapper][0])
    return field


def _value_text(form: dict[str, Any]) -> str:
    if "additionalProperties" in form:
        return f"NAME: {form['additionalProperties']['$comment']}"
    if "$comment" in form:
        return str(form["$comment"])
    return "a list" if "items" in form else ""


def _default_text(default: Any) -> str:
    if default is None or default == []:
        return ""
    return f"{default:g}" if isinstance(default, float) else str(default).lower()
