"""From YAML or a dict to a frozen, validated Case."""

from pvn.case.load import CaseLike, dump_case, load_case, parse_case, revise
from pvn.case.model import Case
from pvn.case.one_axis import AxisCase

__all__ = ["AxisCase", "Case", "CaseLike", "dump_case", "load_case", "parse_case", "revise"]
