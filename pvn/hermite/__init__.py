"""The Hermite basis in y, and its twin in p: pure NumPy."""

from pvn.hermite.basis import Basis

__all__ = ["Basis"]
