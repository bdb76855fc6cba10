"""Maps of p-values under each correction for multiple comparisons."""

import math
from typing import Any

import numpy as np
from scipy.stats import false_discovery_control

from ..utils.messages import warn
from ..utils.validation import check_option

_CORRECTIONS = ("auto", "cluster", "maxstat", "fdr", "bonferroni", None)


def default_correction(arrays: dict[str, np.ndarray]) -> str:
    """Return what ``"auto"`` means for a result."""
    return "cluster" if "p_cluster" in arrays else "fdr"


def correct(
    arrays: dict[str, np.ndarray],
    params: dict[str, Any],
    correction: str | None,
    alpha: float,
) -> np.ndarray:
    """Return a new map; warn if the null is too small for it to reach `alpha`."""
    check_option("correction", correction, _CORRECTIONS)
    if "p_cluster" not in arrays and correction in ("cluster", "maxstat"):
        raise ValueError(
            f"An analytic test has no resampled null, so no {correction!r} correction. Use "
            '"fdr", "bonferroni" or None, or run surrogate_test.'
        )
    correction = default_correction(arrays) if correction == "auto" else correction
    if correction in ("cluster", "maxstat"):
        return arrays["p_maxstat" if correction == "maxstat" else "p_cluster"].copy()
    p = arrays["p_pointwise"].copy()
    if correction is None:
        return p
    tested = ~np.isnan(p)
    raw, n_draws = p[tested], params["n_permutations"]
    if correction == "bonferroni":
        p[tested], n_sharing = np.minimum(raw * len(raw), 1), 1
    else:
        p[tested] = false_discovery_control(raw)
        # The points at the smallest possible p share the burden. If there are none,
        # it is not for lack of permutations that nothing is rejected.
        n_sharing = int(np.sum(raw * n_draws < 1.5))
    if n_draws and n_sharing and p[tested].min() > alpha:
        needed = math.ceil(round(len(raw) / (alpha * n_sharing), 6))
        if needed > n_draws:
            warn(
                f"With {n_draws} permutations of {len(raw)} points, the {correction} "
                f"correction cannot reject anything at {alpha}: that needs at least "
                f'{needed} permutations. Raise n_permutations, or use "maxstat".'
            )
    return p
