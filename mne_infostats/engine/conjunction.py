"""The statistic for "at least k subjects have an effect" (Benjamini and Heller 2008).

The null hypothesis, a partial conjunction, is that fewer than k of a point's n subjects
have an effect. Then n - k + 1 of them have none, and the mean evidence of the n - k + 1
weakest is at most the mean of those. So the statistic is that mean, on the scale of |z|,
and the null shuffles those same subjects. No draw needs a sort.

The null is hardest to keep when k - 1 subjects are very strong. The weakest are then just
those without an effect, and the test is exact. Other subjects would not do in their
place: the shuffled maps of a very strong subject are much smoother than noise.
"""

import numpy as np

from .evidence import MEAN_EVIDENCE
from .group import SingleLevel, Summed
from .scale import LinearScale


def weakest(evidence: np.ndarray, min_subjects: int) -> np.ndarray:
    """Return a mask of all but the ``min_subjects - 1`` strongest subjects at each point.

    `evidence` has the shape (n_subjects, n_points), with NaN where a subject is absent.
    """
    used = ~np.isnan(evidence)
    strongest = np.argsort(-evidence, axis=0, kind="stable")[: min_subjects - 1]
    np.put_along_axis(used, strongest, False, axis=0)
    return used


def mean_evidence(replicates: Summed) -> SingleLevel:
    """Return the mean of |z|, with the null's spread at the best-covered points everywhere."""
    gains = np.sqrt(replicates.counts / replicates.counts.max())
    return SingleLevel(
        replicates, MEAN_EVIDENCE, LinearScale(gains, -MEAN_EVIDENCE * gains)
    )
