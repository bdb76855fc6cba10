"""Maps of p-values under each correction for multiple comparisons."""

import math
from typing import get_args

import numpy as np
from scipy import stats

from ..engine.corrections.choice import point_corrections
from ..utils.messages import warn
from ..utils.types import CorrectionName, ExtraCorrection
from ..utils.validation import check_choice
from .description import Description

_ADJUSTMENTS = {"fdr": "FDR", "bonferroni": "Bonferroni", None: "uncorrected"}
"""What needs only the pointwise p-values, with its title."""


def resolve(correction: str | None, description: Description) -> str | None:
    """Check the option, and return what ``"auto"`` means for a result."""
    if correction == "tdp":
        raise ValueError(
            '"tdp" gives no p-values. Use result.true_discoveries(mask), or the column "tdp" '
            "of result.to_data_frame()."
        )
    check_choice("correction", correction, CorrectionName)
    if correction == "auto" and description.single_values:
        return "maxstat"  # as a cluster, a value below the threshold would have p = 1
    if correction == "auto":
        return description.rule.name if description.rule else "fdr"
    if correction not in _ADJUSTMENTS and description.rule is None:
        raise ValueError(
            f"An analytic test has no resampled null, so no {correction!r} correction. Use "
            '"fdr", "bonferroni" or None, or run surrogate_test.'
        )
    if correction in get_args(ExtraCorrection):
        require_correction(str(correction), description)
    return correction


def require_correction(name: str, description: Description) -> None:
    """Refuse a correction that the run did not compute."""
    if not description.resampled or name not in description.resampled.corrections:
        raise ValueError(
            f"This result was computed without {name!r}. Run a resampling test with "
            f"corrections=[{name!r}]."
        )


def correction_title(correction: str | None, description: Description) -> str:
    """Return what figures call a correction."""
    name, rule = resolve(correction, description), description.rule
    if rule and name == rule.name:
        return rule.title
    return (
        _ADJUSTMENTS[name]
        if name in _ADJUSTMENTS
        else point_corrections()[str(name)].title
    )


def correct(
    arrays: dict[str, np.ndarray],
    description: Description,
    correction: str | None,
    alpha: float,
) -> np.ndarray:
    """Return a new map; warn if the null is too small for it to reach `alpha`."""
    correction = resolve(correction, description)
    if correction not in _ADJUSTMENTS:
        return arrays[f"p_{correction}"].copy()
    p = arrays["p_pointwise"].copy()
    if correction is None:
        return p
    tested = ~np.isnan(p)
    raw, n_draws = p[tested], description.n_permutations
    resampled = description.resampled
    n_tests = (resampled and resampled.family_points) or len(raw)
    if correction == "bonferroni":
        p[tested], n_sharing = np.minimum(raw * n_tests, 1), 1
    else:
        p[tested] = (
            arrays["p_fdr"][tested]
            if description.family
            else stats.false_discovery_control(raw)
        )
        # The points at the smallest possible p share the burden. If there are none,
        # it is not for lack of permutations that nothing is rejected.
        n_sharing = int(np.sum(raw * n_draws < 1.5))
    if n_draws and n_sharing and p[tested].min() > alpha:
        needed = math.ceil(round(n_tests / (alpha * n_sharing), 6))
        if needed > n_draws:
            warn(
                f"With {n_draws} permutations of {n_tests} points, the {correction} "
                f"correction cannot reject anything at {alpha}: that needs at least "
                f'{needed} permutations. Raise n_permutations, or use "maxstat".'
            )
    return p
