import numpy as np
import pytest

from pvn.case.parser import parse_expression
from pvn.physics.switches import find_events


@pytest.mark.parametrize(
    ("text", "switches", "others"),
    [
        ("x*sin(t)", [], []),
        ("x*(t > 1.25)", [1.25], []),
        ("x*exp(-(t - 2)**2/1e-8)", [], [2]),
        ("x*(abs(t - 2) < 1e-6)", [2 - 1e-6, 2, 2 + 1e-6], []),
        ("x*(mod(t, 1) < 1e-6)", [1e-6, 1, 1 + 1e-6, 2, 2 + 1e-6], []),
        ("x*min(t, 0.3)", [0.3], []),
        ("x*sign(cos(t))", [np.pi / 2], []),
        ("x*(t > 7) + (x > 1)", [], []),
    ],
)
def test_the_events_of_an_expression(text, switches, others):
    events = find_events(parse_expression(text, ("x", "t"), {}), 2.5)
    assert list(events.switches) == pytest.approx(switches, abs=1e-12)
    assert list(events.all) == pytest.approx(sorted(switches + others), abs=1e-12)
