"""Checks that no significant cluster rests on one outlying subject.

An artefact in a subject who also has an extreme score makes a correlation of its own. Any
cluster with a p near 0.05 loses its significance without some subject, so that is not
asked. The subject must be an outlier among the others, by its externally studentised
residual with Bonferroni's correction (Cook and Weisberg 1982), in the model without the
effect. And without it, the cluster's mean must lose nearly all its evidence, although the
points were chosen for their large effect.
"""

import numpy as np
from scipy import stats

from ..measures.linalg import column_basis
from ..results.checks import Check
from ..results.effect_sizes import subject_index
from ..results.influence import ClusterModel, cluster_model, why_no_model
from ..utils.messages import listing
from ..utils.validation import ALPHA
from .advice import dropping, failure
from .evidence import Evidence, checker

_OUTLYING = 0.01
_STILL_EVIDENT = 0.005  # the uncorrected p of a chosen cluster's mean lies far below
_LEAST_RISE = 10  # of that p


@checker("influence", "result")
def check_influence(evidence: Evidence) -> Check | None:
    """Look at each significant cluster of a result that holds its subjects' values."""
    parts = evidence.result
    assert parts is not None
    p, labels = parts.arrays["cluster_pv"], parts.arrays["labels"].ravel()
    if why_no_model(parts) or not len(significant := np.flatnonzero(p <= ALPHA)):
        return None
    places: dict[int, str] = {}
    for number in significant.tolist():
        model = cluster_model(parts, number, np.flatnonzero(labels == number))
        if (place := _outlier(model)) is not None and _decides(model, place):
            name = subject_index(parts.description, len(model.values)).tolist()[place]
            is_id = isinstance(name, str)
            places[place] = (
                f"subject {name!r}" if is_id else f"row {place} of cluster_means"
            )
    if not places:
        return Check.ok(
            "influence", "No significant cluster rests on one outlying subject."
        )
    return failure(
        "influence",
        f"A significant cluster rests on {listing(places.values())}, whose mean there lies "
        "far from all others. Without it, little evidence is left: see result.leave_one_out().",
        dropping(
            list(places),
            "Look for an artefact there, and report the test without it too.",
        ),
    )


def _outlier(model: ClusterModel) -> int | None:
    """Return the subject who lies furthest from the others, if that is beyond chance."""
    values, held = (part[model.present] for part in model.under_null())
    basis = column_basis(np.column_stack([np.ones(len(values)), held]))
    if (df := len(values) - basis.shape[1] - 1) < 1:
        return None
    squares = np.sum((values - basis @ (basis.T @ values)) ** 2, axis=1)
    # Leaving out a row lowers the sum of squares by its own, over 1 - leverage.
    drops = squares / np.maximum(1 - np.sum(basis**2, axis=1), 1e-9)
    limit = stats.f.isf(_OUTLYING / len(values), 1, df)
    if df * drops.max() <= limit * (squares.sum() - drops.max()):
        return None
    return int(np.flatnonzero(model.present)[drops.argmax()])


def _decides(model: ClusterModel, place: int) -> bool:
    whole, rest = model.fit(), model.fit(without=place)
    is_weak = rest.p > max(_STILL_EVIDENT, _LEAST_RISE * whole.p)
    return bool(is_weak or (whole.p < ALPHA and whole.stat * rest.stat < 0))
