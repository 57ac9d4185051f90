"""What every mapping in a case has in common."""

from collections.abc import Iterable, Mapping
from typing import Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from pvn.case.pair import Pair
from pvn.case.text import quote, suggest
from pvn.errors import CaseError


class Section(BaseModel):
    """A frozen group of keys. A validator blames one of them by raising CaseError with its name."""

    # A section is validated as a part of the case, so its own validator is built only if something asks for it.
    model_config = ConfigDict(frozen=True, extra="forbid", arbitrary_types_allowed=True, defer_build=True)

    shorthand: ClassVar[str] = ""  # the key that a bare value stands for

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, value: Any) -> Any:
        if not isinstance(value, Mapping):
            if cls.shorthand:
                return {cls.shorthand: value}
            hint = "; a colon needs a space after it" if ":" in str(value) and isinstance(value, str) else ""
            raise ValueError(f"expected a mapping of {', '.join(cls.model_fields)}, found {quote(value)}{hint}")
        for key in value:
            if key not in cls.model_fields:
                hint = "; a colon needs a space after it" if ":" in str(key) else suggest(str(key), cls.model_fields)
                raise CaseError(str(key), "unknown key" + (hint or f"; expected one of {', '.join(cls.model_fields)}"))
        # A heading with nothing under it is as good as absent.
        return {key: item for key, item in value.items() if item is not None or key not in cls.headings()}

    @classmethod
    def headings(cls) -> set[str]:
        return {
            key
            for key, field in cls.model_fields.items()
            if field.default_factory is not None or (field.default is None and not field.metadata)
        }

    @property
    def derived(self) -> tuple[str, ...]:
        """The keys whose values follow from others. They are left out when the case is written or revised."""
        return ()

    def given(self, keys: Iterable[str]) -> list[str]:
        return [key for key in keys if getattr(self, key) is not None]

    def without_pairs(self, a: int) -> Self:
        """Return the section with each pair replaced by its value on axis a. What was given still counts as given."""
        values = {key: item[a] for key, item in self if isinstance(item, Pair)}
        return self.model_copy(update=values) if values else self


def first_fault(error: ValidationError) -> CaseError:
    """Return the one of pydantic's faults that is reported."""
    # A key is often missing only because it sits under the wrong heading, so any other fault explains more.
    detail = min(error.errors(), key=lambda detail: detail["type"] == "missing")
    path = [str(part) for part in detail["loc"]]
    cause = detail.get("ctx", {}).get("error")
    if isinstance(cause, CaseError):
        return CaseError(".".join([*path, cause.key]), cause.problem)
    if detail["type"] == "missing":
        return CaseError(".".join(path), "this key is required, and is missing")
    expected = {"dict_type": "a mapping of names", "list_type": "a list"}.get(detail["type"], "text")
    return CaseError(".".join(path), str(cause or f"expected {expected}, found {quote(detail['input'])}"))
