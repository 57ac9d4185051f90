"""The checks that are always on. docs/accuracy.md says what each measures, and how it was calibrated."""

from pvn.monitors.health.monitor import Health
from pvn.monitors.health.start import check_case, check_fit

__all__ = ["Health", "check_case", "check_fit"]
