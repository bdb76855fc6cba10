"""Checks for subjects who belong together, such as twins, couples or litters.

If their effects resemble each other, the study holds fewer independent subjects than the
test counts. That matters for an effect within subjects too.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..measures.linalg import column_basis
from ..results.checks import Check
from .advice import dropping, failure, passing
from .evidence import Evidence, checker
from .groupings import MIN_GROUPS, columns_of, smooth_columns, subjects_predictor
from .sample import (
    SignalSample,
    agreement,
    basis_of,
    beyond_chance,
    held_basis,
    residual_scores,
)

_LEVEL = 0.004
_MIN_EXCESS = 0.1


@checker("relatives", "survey", unless_failed=("independence", "duplicates"))
def check_relatives(evidence: Evidence) -> Check | None:
    """Look for a column that joins subjects into small sets, whose effects agree."""
    study, check = evidence.study, None
    if evidence.null != "flips" and not _has_averages(evidence):
        return None
    firsts = study.bounds[:-1]
    if evidence.null == "conditions":  # the subjects recur in each condition
        assert evidence.sizes is not None
        firsts = firsts[: evidence.sizes[0]]
    for name, codes in columns_of(evidence).items():
        sets = codes[firsts]
        if not MIN_GROUPS <= codes.max() + 1 <= 0.8 * len(firsts):
            continue
        if np.any(sets[study.subject_of_trial % len(sets)] != codes):
            continue
        if (effects := _effects(evidence, firsts)) is None:
            return None
        known = _known(
            evidence, study.whole_table.rename(columns=str)[name].iloc[firsts]
        )
        residuals = residual_scores(effects.values, known)
        weights = effects.weights(residuals.any(axis=1))
        excess, p = agreement(residuals, sets, weights)
        excess *= _likeness_of_predictors(evidence, sets)
        if np.any(beyond_chance(p, _LEVEL) & (excess > _MIN_EXCESS)):
            return _failure(evidence, name, sets)
        check = Check.ok("relatives", "No column joins subjects with like effects.")
    return check


def _has_averages(evidence: Evidence) -> bool:
    """Whether each recording is one row."""
    return bool(evidence.study.bounds[-1] == len(evidence.study.subjects))


def _effects(evidence: Evidence, firsts: np.ndarray) -> SignalSample | None:
    """Return each subject's effect; of several, the first stands for all."""
    sample, (predictor, nuisance) = evidence.sample, evidence.columns
    if evidence.maps and evidence.maps.values.shape[1] == len(firsts):
        return evidence.maps
    if evidence.null == "conditions":
        return None
    if _has_averages(evidence) and predictor.size:
        known = basis_of(np.hstack([smooth_columns(predictor), nuisance]))
        return replace(sample, values=residual_scores(sample.values, known))
    if not (tested := subjects_predictor(evidence)).size:
        return None
    values = np.add.reduceat(sample.values * tested[:, 0], firsts, axis=1)
    return SignalSample(values, sample.present[:, firsts], sample.pools)


def _likeness_of_predictors(evidence: Evidence, sets: np.ndarray) -> float:
    """Like residuals widen a slope across averages only as far as the predictors agree too."""
    predictor, nuisance = evidence.columns
    if not (_has_averages(evidence) and predictor.size) or evidence.maps:
        return 1.0
    y = residual_scores(predictor.T, held_basis(nuisance))
    return float(
        agreement(y, sets, np.eye(len(y)))[0].max() / (len(sets) / (sets.max() + 1) - 1)
    )


def _known(evidence: Evidence, column: pd.Series) -> np.ndarray:
    """Span the groups, and the column itself if it is a number: an effect may grow with age."""
    groups = np.zeros(len(column), int) if evidence.groups is None else evidence.groups
    number = pd.to_numeric(column, errors="coerce").astype(float).fillna(0).to_numpy()
    return column_basis(np.column_stack([np.eye(groups.max() + 1)[groups], number]))


def _failure(evidence: Evidence, column: str, sets: np.ndarray) -> Check:
    # A predictor of averages would vary within such a set, and ask another question there.
    together = passing("{}, so that each set of them counts once.", subject=column)
    return failure(
        "relatives",
        f"Subjects with the same {column!r} have like effects, as relatives do, but they "
        "are tested as independent.",
        None if _has_averages(evidence) else together,
        dropping(
            np.flatnonzero(pd.Series(sets).duplicated()).tolist(),
            f"Keep one subject of each {column!r}, or average those of each.",
        ),
    )
