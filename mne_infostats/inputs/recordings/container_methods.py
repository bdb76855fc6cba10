"""What each method of a connectivity container means: one table for all readers.

The rows for mne-connectivity follow its source, version 0.9.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np


@dataclass(frozen=True, kw_only=True)
class ContainerMethod:
    """How to read the values of one method."""

    directed: bool | None = False
    """Whether the two directions of a pair are separate values; None if unknown."""
    turn: Callable[[np.ndarray], np.ndarray] | None = None
    """Gives a pair's one value with its nodes swapped, if that changes it."""
    null: float = 0.0
    """The true value without any coupling."""
    centered: bool | None = False
    """Whether estimates without coupling lie symmetrically about 0; None if unknown."""
    depends_on_count: bool = True
    """Whether their mean, or a strong skew's size, changes with the number of trials."""
    sees: str = "both"
    """The coupling that it reacts to: ``"lag"``, ``"zero lag"`` or ``"both"``."""
    self_edges: bool | None = False
    """Whether a node has a value with itself; None if unknown."""
    coefficients: bool = False
    """Whether it is stored as [target, source], with lags from 0 in place of times."""
    arbitrary_sign: bool = False
    """Whether the sign or phase comes from a spatial filter, so only the size counts."""
    zero_by_chance: bool = False
    """Whether it counts trials, so that an estimate can be exactly 0."""


def _complement(values: np.ndarray) -> np.ndarray:
    return 1 - values


_SIZE = ContainerMethod()
_UNBIASED = ContainerMethod(depends_on_count=False)
_SIGNED = replace(_UNBIASED, centered=True)
_FLOW = ContainerMethod(directed=True)

# An unbiased estimate of a square, such as PPC or transfer entropy, has a mean of 0
# without coupling. But most of its values lie just below 0, the further the fewer the
# trials, so it misleads a test much as a biased size does.
_METHODS = {
    # spectral_connectivity_epochs and spectral_connectivity_time
    "coh": _SIZE,
    "cohy": replace(_SIGNED, turn=np.conjugate),
    "imcoh": replace(_SIGNED, turn=np.negative, sees="lag"),
    "plv": _SIZE,
    "ciplv": replace(_SIZE, sees="lag"),
    "ppc": _SIZE,
    "pli": replace(_SIZE, sees="lag", zero_by_chance=True),
    "pli2_unbiased": replace(_SIZE, sees="lag", zero_by_chance=True),
    "dpli": replace(
        _UNBIASED, turn=_complement, null=0.5, sees="lag", zero_by_chance=True
    ),
    "wpli": replace(_SIZE, sees="lag"),
    "wpli2_debiased": replace(_SIZE, sees="lag"),
    "cacoh": replace(_SIZE, arbitrary_sign=True),
    "mic": replace(_SIZE, arbitrary_sign=True, sees="lag"),
    "mim": replace(_SIZE, sees="lag"),
    "gc": _FLOW,
    "gc_tr": _FLOW,
    # The other functions of mne-connectivity. An envelope correlation is signed or
    # absolute by an option that its container does not record.
    "phase-slope-index": replace(_SIGNED, turn=np.negative, sees="lag"),
    "envelope correlation": replace(_UNBIASED, centered=None, sees="zero lag"),
    "smi": _UNBIASED,
    "wsmi": replace(_UNBIASED, sees="lag"),
    **dict.fromkeys(
        ("var(1)", "var(p)", "time-varying var(1)", "time-varying var(p)"),
        replace(_SIGNED, directed=True, self_edges=True, coefficients=True),
    ),
    # info_connectivity
    "gcmi": replace(_UNBIASED, sees="zero lag"),
    "partial_gcmi": replace(_UNBIASED, sees="zero lag"),
    "pearson": replace(_SIGNED, sees="zero lag"),
    "covgc": replace(_UNBIASED, directed=True),
    "te": _FLOW,
    "ii": _SIZE,
    "redundancy": _SIZE,
    "synergy": _SIZE,
    "fit": _FLOW,
    # var_connectivity, which also has "coh" and "imcoh", and graph_metrics
    **dict.fromkeys(("pdc", "gpdc", "rpdc", "dtf", "ffdtf", "ddtf"), _FLOW),
    **dict.fromkeys(("ggc", "cgc"), _FLOW),
    "pcoh": _SIZE,
    "psd": replace(_UNBIASED, self_edges=True),
    "graph_metrics": replace(_SIZE, self_edges=True),
}
UNKNOWN = ContainerMethod(directed=None, centered=None, self_edges=None)


def look_up(method: object) -> ContainerMethod:
    """Return a method's row, in whatever letter case it is written, or `UNKNOWN`."""
    return _METHODS.get(method.lower(), UNKNOWN) if isinstance(method, str) else UNKNOWN
