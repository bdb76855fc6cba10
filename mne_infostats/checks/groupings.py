"""Finds the ways to group trials under which the predictor is constant in each group."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pandas as pd

from ..inputs.subjects.loaded import LoadedStudy
from ..measures.ranks import normal_scores, standard_scores
from ..utils.arrays import joint_codes

_MIN_GROUPS = 6
_MIN_VALUES = (
    10  # fewer values of a predictor are conditions, with effects of their own
)
_MOST_COLUMNS = 50


def table_codes(study: LoadedStudy) -> Iterator[tuple[str, np.ndarray]]:
    """Yield each column that all tables have, as codes over all trials."""
    for name, values in list(study.whole_table.items())[:_MOST_COLUMNS]:
        with suppress(TypeError):  # cells that hold lists name no group
            yield str(name), pd.factorize(values, use_na_sentinel=False)[0]


def nesting_groups(
    study: LoadedStudy, predictor: np.ndarray, min_share: float
) -> Iterator[tuple[str | None, np.ndarray]]:
    """Yield the columns whose groups explain at least a share of the predictor.

    Last come the predictor's own values, without a name: stimuli or subjects that have
    no column still give themselves away if each has a value of its own.
    """
    if not predictor.size:
        return
    centered, n = standard_scores(predictor.T), len(predictor)
    for name, codes in table_codes(study):
        sizes = np.bincount(codes)
        if _MIN_GROUPS <= len(sizes) <= n / 2:
            between = max(
                np.sum(np.bincount(codes, row) ** 2 / sizes) for row in centered
            )
            if 1 - (n - between) / (n - len(sizes)) >= min_share:
                yield name, codes
    codes = joint_codes(*predictor.T)
    if _MIN_VALUES <= codes.max() + 1 <= n / 2:
        yield None, codes


def smooth_columns(predictor: np.ndarray) -> np.ndarray:
    """Add powers of the predictor, so that a curved effect is not taken for noise."""
    scores = normal_scores(predictor.T).T
    return np.hstack([predictor, scores**2, scores**3, scores**4])
