"""From YAML or a dict to a frozen, validated Case."""

from pvn.case.load import CaseLike, dump_case, load_case, parse_case, revise
from pvn.case.model import Case

__all__ = ["Case", "CaseLike", "dump_case", "load_case", "parse_case", "revise"]
