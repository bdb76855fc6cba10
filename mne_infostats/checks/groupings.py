"""Finds the columns that group trials, and what the checks of such groups share."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pandas as pd

from ..inputs.subjects.loaded import LoadedStudy
from ..measures.linalg import column_basis
from ..measures.ranks import normal_scores, standard_scores
from ..utils.arrays import members
from .evidence import Evidence, Survey
from .sample import MANY_COLUMNS, basis_of, residual_scores, row_codes

MIN_GROUPS = 6
# Fewer values of a predictor are conditions, with effects of their own.
_MIN_VALUES = 10
_MOST_COLUMNS = 50
_MOST_CONTRASTS = 3


def table_codes(study: LoadedStudy) -> Iterator[tuple[str, np.ndarray]]:
    """Yield each column that all tables have, as codes over all trials."""
    for name, values in list(study.whole_table.items())[:_MOST_COLUMNS]:
        with suppress(TypeError):  # cells that hold lists name no group
            yield str(name), pd.factorize(values, use_na_sentinel=False)[0]


def columns_of(evidence: Evidence) -> dict[str, np.ndarray]:
    """Return the `table_codes` by name."""
    assert evidence.survey is not None
    return evidence.survey.once(_columns)


def _columns(survey: Survey) -> dict[str, np.ndarray]:
    """Leave out measurements: they name nothing, even where they repeat."""
    numbers = survey.study.whole_table.select_dtypes("floating")
    measured = {str(name) for name, values in numbers.items() if (values % 1 > 0).any()}
    return {n: codes for n, codes in table_codes(survey.study) if n not in measured}


def nesting_groups(
    evidence: Evidence, min_share: float
) -> Iterator[tuple[str | None, np.ndarray]]:
    """Yield the columns whose groups explain at least a share of the predictor.

    Last come the predictor's own values, without a name: stimuli or subjects that have
    no column still give themselves away if each has a value of its own.
    """
    if not (predictor := evidence.columns[0]).size:
        return
    centered, n = standard_scores(predictor.T[:MANY_COLUMNS]), len(predictor)
    for name, codes in columns_of(evidence).items():
        sizes = np.bincount(codes)
        if MIN_GROUPS <= len(sizes) <= n / 2:
            between = max(
                np.sum(np.bincount(codes, row) ** 2 / sizes) for row in centered
            )
            if 1 - (n - between) / (n - len(sizes)) >= min_share:
                yield name, codes
    codes = row_codes(predictor)
    if _MIN_VALUES <= codes.max() + 1 <= n / 2:
        yield None, codes


def smooth_columns(predictor: np.ndarray) -> np.ndarray:
    """Add powers of the predictor, so that a curved effect is not taken for noise."""
    if predictor.shape[1] > MANY_COLUMNS:  # the levels of a factor, which need none
        return predictor
    scores = normal_scores(predictor.T).T
    return np.hstack([predictor, scores**2, scores**3, scores**4])


def subjects_residuals(evidence: Evidence) -> tuple[np.ndarray, int]:
    """Fit the model in each subject. Return what is left, and the most columns fitted."""
    return evidence.once(_residuals)


def _residuals(evidence: Evidence) -> tuple[np.ndarray, int]:
    predictor, nuisance = evidence.columns
    known, values = (
        np.hstack([smooth_columns(predictor), nuisance]),
        evidence.sample.values,
    )
    bases = [
        (run, basis_of(known[run])) for run in members(evidence.study.subject_of_trial)
    ]
    residuals = np.hstack([residual_scores(values[:, run], x) for run, x in bases])
    return residuals, max(basis.shape[1] for _, basis in bases)


def subjects_predictor(evidence: Evidence) -> np.ndarray:
    """Return the first few tested columns, less each subject's fit of the nuisance."""
    predictor, nuisance = evidence.columns
    parts = []
    for run in members(evidence.study.subject_of_trial):
        held = column_basis(np.column_stack([np.ones(len(run)), nuisance[run]]))
        own = predictor[run, :_MOST_CONTRASTS]
        parts.append((own - held @ (held.T @ own)) / len(run))
    found = np.vstack(parts)
    return found[
        :,
        np.abs(found).max(axis=0, initial=0) > 1e-9 * np.abs(predictor).max(initial=0),
    ]
