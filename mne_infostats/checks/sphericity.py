"""Checks that three or more conditions may change places within a subject.

That needs every contrast of them to vary alike over subjects. It fails where one condition
is noisier, or where subjects differ in the effect of another factor.
"""

import numpy as np
from scipy.linalg import helmert

from ..results.checks import Check
from .advice import failure, using
from .evidence import Evidence, checker
from .sample import agreement

_LEVEL = 0.006
_TOO_LARGE = 1.3


@checker("sphericity", "survey", "sizes")
def check_sphericity(evidence: Evidence) -> Check | None:
    """Compare the variance of the noisiest contrast with the mean of all."""
    assert evidence.sizes is not None
    values, n_conditions = evidence.sample.complete().values, len(evidence.sizes)
    if evidence.null != "conditions" or n_conditions < 3 or not values.size:
        return None
    # Orthonormal contrasts, scaled to a mean variance of 1 at each point. The largest
    # eigenvalue of their covariance is then that of the noisiest combination.
    contrasts = helmert(n_conditions) @ values.reshape(len(values), n_conditions, -1)
    contrasts -= contrasts.mean(axis=2, keepdims=True)
    sizes = np.sqrt(np.mean(contrasts**2, axis=(1, 2), keepdims=True))
    contrasts /= np.where(sizes > 0, sizes, np.inf)
    products = np.einsum("pis,pjs->ijs", contrasts, contrasts) / len(values)
    largest = np.linalg.eigvalsh(products.mean(axis=2))[-1]
    # Each subject's departure from equal variances; under the null they point anywhere.
    totals = np.maximum(np.trace(products), 1e-30) / (n_conditions - 1)
    departures = (
        products / totals - np.eye(n_conditions - 1)[..., np.newaxis]
    ).reshape(-1, len(totals))
    everything = np.full((1, len(departures)), 1 / len(departures))
    _, p = agreement(departures, np.zeros(len(totals), int), everything)
    if largest < _TOO_LARGE or p[0] > _LEVEL:
        return Check.ok(
            "sphericity", "The conditions' contrasts vary alike over subjects."
        )
    return failure(
        "sphericity",
        f"One contrast of the conditions varies {largest:.1f} times as much over subjects as "
        "the average one, so moving conditions within subjects gives too many false positives.",
        using("anova_cluster_test", "{}, whose null does not assume this."),
    )
