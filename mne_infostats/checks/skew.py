"""Checks that values whose signs are flipped are symmetric.

With a long tail to the right, most samples have a low mean and a small variance at
once, so t is too often far below 0. Flipped signs cannot show that.
"""

import numpy as np
from scipy import special

from ..measures.ranks import standard_scores
from ..results.checks import Check
from .advice import Mend, changing, current_call, failure, passing
from .evidence import Evidence, checker
from .sample import SignalSample, beyond_chance

_LEVEL = 0.005
ADVISED_DRAWS = 800  # of a bootstrap
_MIN_ROWS = 6
_CLEAR_EFFECT = 3  # a t; where only some subjects have an effect, it skews the values
_MIN_SKEW = {0: 0.05, 1: 0.03, -1: 0.03}  # of the mean, by tail; one tail suffers more

LOGARITHM = changing(
    "logarithm",
    "For power or ratios, test their logarithm (dB). Otherwise test their ranks.",
)
_OR_LOGARITHM = "For power or ratios, test their logarithm (dB) instead."


@checker("symmetry", "maps", unless_failed=("units", "baseline ratio"))
def check_symmetry(evidence: Evidence) -> Check | None:
    """Check the values whose signs are flipped. A bootstrap-t does without symmetry."""
    return None if evidence.bootstrap == "bootstrap-t" else symmetry_of(evidence)


def bootstrap_t() -> dict[str, str | int]:
    """Return the options of a bootstrap-t that has enough draws."""
    given = current_call().arguments.get("n_permutations")
    enough = isinstance(given, int) and given >= ADVISED_DRAWS
    return {"resampling": "bootstrap-t"} | ({} if enough else {"n_permutations": 1000})


def symmetry_of(evidence: Evidence) -> Check | None:
    """Check the maps, whatever the null."""
    assert evidence.maps is not None
    options = bootstrap_t()
    if evidence.null == "conditions" and evidence.statistic != "yuen":
        options = {"stat_fun": "t", **options}
    mend = passing("{}. " + _OR_LOGARITHM, **options)
    if not mend.fits(current_call()):
        mend = changing(
            "logarithm",
            "For power or ratios, test their logarithm (dB). Otherwise pass "
            "each subject's effect to "
            'permutation_cluster_1samp_test with resampling="bootstrap-t".',
        )
    return check_skew(evidence.maps, 0 if evidence.is_f else evidence.tail, mend)


def check_skew(
    sample: SignalSample, tail: int, mend: Mend, passed_on: float | None = None
) -> Check | None:
    """Test the mean skewness over points, with rows as the replicates.

    `passed_on` is the share of it that the estimate inherits; 1 / √n for a mean.
    """
    sample = sample.complete()
    values, n = sample.values, sample.values.shape[1]
    if n < _MIN_ROWS or not values.size:
        return None
    spread = values.std(axis=1)
    weights = sample.weights(
        np.abs(values.mean(axis=1)) * n**0.5 < _CLEAR_EFFECT * spread
    )
    z = standard_scores(values)
    # Each row's influence on the skewness, given that the mean is estimated too.
    influence = weights @ (z**3 - 3 * z)
    skew, error = influence.mean(axis=1), influence.std(axis=1, ddof=1) / n**0.5
    p = 2 * special.stdtr(n - 1, -np.abs(skew) / np.maximum(error, 1e-30))
    # One tail suffers only from skew that points the other way.
    harm = np.abs(skew) if tail == 0 else -tail * skew
    found = beyond_chance(p, _LEVEL) & (
        harm * (n**-0.5 if passed_on is None else passed_on) > _MIN_SKEW[tail]
    )
    if not found.any():
        return Check.ok("symmetry", "The values are not skewed enough to matter.")
    return failure(
        "symmetry",
        f"The values are skewed (skewness {skew[found][0]:.2f}), but this null "
        "assumes symmetry, so it gives too many false positives.",
        mend,
    )
