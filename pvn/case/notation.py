"""Units as people write them: `5 nm`, `3 eV nm`, `2 1/ps`. What could be read in two ways is refused."""

from collections.abc import Callable, Sequence

_FACTORS_OF_MASS = ("2", "0.5", ".5", "2.0")  # as in p**2/(2*m) and 0.5*m*x**2
_POWERS = ("**", "^")
_WORDS = ("and", "or", "not", "if", "else")


def with_operators(words: Sequence[str], is_unit: Callable[[str], bool]) -> list[str]:
    """Return an expression's words with a `*` before each unit that follows a value with no operator."""
    found: list[str] = []
    divides = [False]  # in each open parenthesis, whether the last factor is a divisor
    for i, word in enumerate(words):
        previous, following = found[-1] if found else "", [*words[i + 1 : i + 3], "", ""]
        if word == "1" and _is_number(previous) and following[0] == "/" and is_unit(following[1]):
            continue  # 2 1/ps
        if word == "m" and is_unit(word):
            _refuse_mass(words, i, is_unit)
        if is_unit(word) and _ends_value(previous):
            if divides[-1]:
                raise ValueError(
                    f"'{word}' follows a division, and could multiply or divide; "
                    f"write a/({_last(previous)}*{word}) or (a/{_last(previous)})*{word}"
                )
            found.append("*")
        elif word == "(":
            divides.append(False)
        elif word == ")":
            divides = divides[:-1] or [False]
        elif not _ends_value(word) and word not in _POWERS and _ends_value(previous):
            divides[-1] = word == "/"
        found.append(word)
    return found


def refuse_charge(words: Sequence[str]) -> None:
    """Raise ValueError if `e` could be meant as the elementary charge, as in e*F*x or e**2/x but not in e**(-x)."""
    for i, word in enumerate(words):
        operator, exponent, *_ = *words[i + 1 : i + 3], "", ""
        if word == "e" and (operator not in _POWERS or exponent == "2" or words[i + 2 : i + 5] == ["(", "2", ")"]):
            raise ValueError(
                "'e' could be Euler's number or the elementary charge; write exp(1) for the one, "
                "and give an energy in eV or a force in eV/nm for the other"
            )


def _refuse_mass(words: Sequence[str], i: int, is_unit: Callable[[str], bool]) -> None:
    """`m` is the metre after a number or a unit, and in x/m. Elsewhere it is more likely meant for the mass."""
    *_, before, operator = "", "", *words[:i]
    if operator == "*":
        is_metre = is_unit(before) or (_is_number(before) and before not in _FACTORS_OF_MASS)
    elif operator == "/":
        is_metre = is_unit(before) or ("p" not in words and (_is_number(before) or before in ("x", ")")))
    else:
        is_metre = _ends_value(operator) or (operator == "(" and before == "/" and "p" not in words)
    if not is_metre:
        raise ValueError("'m' could be the metre or the mass; write `mass`, or a length such as (2 m)")


def _is_number(word: str) -> bool:
    return word[:1].isdigit() or word[:1] == "."


def _ends_value(word: str) -> bool:
    return word == ")" or _is_number(word) or (word.isidentifier() and word not in _WORDS)


def _last(word: str) -> str:
    return "b" if word == ")" else word
