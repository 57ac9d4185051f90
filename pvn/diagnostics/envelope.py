"""|W|, which gives the size of a state that has no sign. Its own density may be zero everywhere."""

import numpy as np

from pvn.parallel.subdomain import Subdomain


def envelope(subdomain: Subdomain) -> np.ndarray:
    """Return the coefficients of |W| in this rank's cells. They serve only as a size."""
    (axis,), w = subdomain.grid.axes, subdomain.state
    if axis.momenta:
        return np.abs(w)
    against_p = axis.basis.against_p  # the Wigner function of each mode, times dp
    dp = axis.basis.p[1] - axis.basis.p[0]
    return axis.basis.from_wigner(np.abs(w @ against_p.T) / dp)
