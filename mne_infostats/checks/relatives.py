"""Checks for subjects who belong together, such as twins, couples or litters.

If their effects resemble each other, the study holds fewer independent subjects than the
test counts. That matters for an effect within subjects too.
"""

import numpy as np
import pandas as pd

from ..measures.linalg import column_basis
from ..results.checks import Check
from .advice import failure, passing
from .evidence import Evidence, checker
from .groupings import MIN_GROUPS, columns_of, subjects_predictor
from .sample import SignalSample, agreement, beyond_chance, residual_scores

_LEVEL = 0.004
_MIN_EXCESS = 0.1


@checker("relatives", "survey", unless_failed=("independence", "duplicates"))
def check_relatives(evidence: Evidence) -> Check | None:
    """Look for a column that joins subjects into small sets, whose effects agree."""
    study, check = evidence.study, None
    if evidence.null != "flips" or study.between:
        return None
    firsts = study.bounds[:-1]
    for name, codes in columns_of(evidence).items():
        sets = codes[firsts]
        if not MIN_GROUPS <= codes.max() + 1 <= 0.8 * len(firsts):
            continue
        if np.any(sets[study.subject_of_trial] != codes):
            continue
        if (effects := _effects(evidence)) is None:
            return None
        known = _known(
            evidence, study.whole_table.rename(columns=str)[name].iloc[firsts]
        )
        residuals = residual_scores(effects.values, known)
        weights = effects.weights(residuals.any(axis=1))
        excess, p = agreement(residuals, sets, weights)
        if np.any(beyond_chance(p, _LEVEL) & (excess > _MIN_EXCESS)):
            return _failure(name)
        check = Check.ok("relatives", "No column joins subjects with like effects.")
    return check


def _effects(evidence: Evidence) -> SignalSample | None:
    """Return each subject's effect; of several, the first stands for all."""
    sample, firsts = evidence.sample, evidence.study.bounds[:-1]
    if evidence.maps and evidence.maps.values.shape[1] == len(firsts):
        return evidence.maps
    if not (tested := subjects_predictor(evidence)).size:
        return None
    values = np.add.reduceat(sample.values * tested[:, 0], firsts, axis=1)
    return SignalSample(values, sample.present[:, firsts], sample.pools)


def _known(evidence: Evidence, column: pd.Series) -> np.ndarray:
    """Span the groups, and the column itself if it is a number: an effect may grow with age."""
    groups = np.zeros(len(column), int) if evidence.groups is None else evidence.groups
    number = pd.to_numeric(column, errors="coerce").astype(float).fillna(0).to_numpy()
    return column_basis(np.column_stack([np.eye(groups.max() + 1)[groups], number]))


def _failure(column: str) -> Check:
    return failure(
        "relatives",
        f"Subjects with the same {column!r} have like effects, as relatives do, but they "
        "are tested as independent.",
        passing("{}, so that each set of them counts once.", subject=column),
    )
