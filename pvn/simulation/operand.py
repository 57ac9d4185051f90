"""The state that a correlation starts from: a Hermitian part of Bρ = (Bρ + ρB)/2 + i (Bρ − ρB)/2i.

For B(x), Bρ is B(x + ħy/2) R(x, y). For B(p), it is B(p + ħk/2) W̃(k, p), where W = ∫ W̃ exp(ikx) dk. In ρB the
shifts have the other sign. So with B± for the two values, the parts have the factors (B₊ + B₋)/2 and (B₊ − B₋)/2i.
"""

import math

import numpy as np

from pvn.case import Case
from pvn.case.expression import Function
from pvn.diagnostics.sums import inner
from pvn.errors import CaseError
from pvn.parallel.subdomain import Subdomain
from pvn.physics.line_weights import checked_values
from pvn.physics.profile import Profile
from pvn.physics.states.base import deficit

_KEY = "correlation.b"
_ROUNDING = 1e-13  # of the norm of Bρ: a smaller part is zero
_CHUNK = 128  # cells at a time, which bounds the memory


class VanishingPart(CaseError):
    """The part of Bρ that was asked for is zero."""


def apply_operand(case: Case, subdomain: Subdomain) -> float:
    """Replace ρ by the case's part of Bρ. Return the relative L² size of what the modes lose of that. Collective."""
    assert case.correlation is not None
    operator, part, w = case.correlation.b, case.correlation.part, subdomain.state
    if part is None:
        raise CaseError("correlation", "a correlation takes two runs; use `pvn correlate` for this case")
    multiply = _times_function_of_p if "p" in operator.variables else _times_function_of_x
    squares = multiply(operator, part == "real", case, subdomain)
    sums = subdomain.comm.sum_by_name(squares | {"kept": inner(w, w)})
    if sums["kept"] <= _ROUNDING**2 * sums["both"]:
        raise VanishingPart("correlation.part", f"the {part} part of Bρ is zero, so there is nothing to run")
    return math.sqrt(deficit(sums["kept"], sums["part"]))


def _times_function_of_x(operator: Function, is_real: bool, case: Case, subdomain: Subdomain) -> dict[str, float]:
    """Return this rank's share of Σ w² before the projection on the modes, for the `part` and for `both` parts."""
    (axis,), (x,), w = subdomain.grid.axes, subdomain.x, subdomain.state
    basis, squares = axis.representation, {"part": 0.0, "both": 0.0}
    y = basis.y_nodes
    with subdomain.comm.shared_errors():
        profile, to_weyl = Profile(operator, case, axis, _KEY), basis.weyl(y)
        for first in range(0, len(x), _CHUNK):
            cells = slice(first, first + _CHUNK)
            values, centres = w[cells] @ to_weyl, x[cells, None]
            real = (profile(centres + case.hbar * y / 2) + profile(centres - case.hbar * y / 2)) / 2 * values
            imaginary = case.hbar * profile.delta(x[cells], y, "nonlocal") / 2j * values
            wanted = real if is_real else imaginary
            w[cells] = basis.from_weyl(wanted)
            # At equally spaced momenta nothing is projected away.
            squares["part"] += inner(w[cells], w[cells]) if axis.momenta else np.vdot(wanted, wanted).real * basis.dy
            squares["both"] += (np.vdot(real, real) + np.vdot(imaginary, imaginary)).real * basis.dy
    return squares


def _times_function_of_p(operator: Function, is_real: bool, case: Case, subdomain: Subdomain) -> dict[str, float]:
    """The same. For the transform in x, each rank takes all the cells of some momenta."""
    (axis,), (bounds,), comm, w = subdomain.grid.axes, subdomain.bounds, subdomain.comm, subdomain.state
    p = axis.momenta.points if axis.momenta else axis.basis.p
    length = axis.cells if axis.periodic else 2 * axis.cells  # zeros, so that nothing comes round the ends
    with comm.shared_errors():
        values = w if axis.momenta else w @ axis.basis.wigner(p)
    columns = np.concatenate(comm.mpi.alltoall(np.array_split(values, comm.size, axis=1)))
    with comm.shared_errors():
        own_p = axis.p0 + np.array_split(p, comm.size)[comm.rank]
        half_k = np.pi * np.fft.rfftfreq(length, axis.dx)[:, None]
        above, below = (checked_values(operator, _KEY, p=own_p + sign * case.hbar * half_k) for sign in (1, -1))
        waves = np.fft.rfft(columns, length, axis=0)
        factors = (above + below) / 2, (above - below) / 2j
        real, imaginary = (np.fft.irfft(factor * waves, length, axis=0)[: axis.cells] for factor in factors)
    wanted = real if is_real else imaginary
    values = np.hstack(comm.mpi.alltoall(np.split(wanted, bounds[1:-1])))
    w[:] = values if axis.momenta else axis.basis.from_wigner(values)
    weight = 1.0 if axis.momenta else 2 * np.pi * (p[1] - p[0])  # Σ w² = 2π ∫ W² dp
    return {"part": weight * inner(wanted, wanted), "both": weight * (inner(real, real) + inner(imaginary, imaginary))}
