"""Notices numbers that name groups, which a formula fits as one slope."""

import re
from collections.abc import Iterable

import numpy as np

from ...utils.messages import listing, warn
from .coding import Factors

_MOST_GROUPS, _MOST_NAMED_GROUPS, _LEAST_SIZE = 6, 12, 3
_OF_LABELS = re.compile(
    r"(^|[\W_])(group|grp|cond|condition|category|class|type|site)s?($|[\W_])", re.I
)


def warn_of_numbered_groups(
    factors: Factors, slopes: Iterable[str], n_subjects: int = 0
) -> None:
    """Warn of those `slopes` that look like codes.

    `n_subjects` is given if they are constant in each subject. Ratings and
    loads of trials are counted 1, 2, 3 too, so there only a column's name tells.
    """
    for factor in slopes:
        if not factors.is_column(factor) or factors.levels(factor) is not None:
            continue
        values = np.unique(factors.alone(factor))
        if len(values) < 3 or np.any(values % 1):
            continue
        is_named = _OF_LABELS.search(factor) and len(values) <= _MOST_NAMED_GROUPS
        if is_named or _count(values, n_subjects):
            name = factor if factor.isidentifier() else f"`{factor}`"
            warn(
                f"{factor!r} holds the numbers {listing(values.astype(int))}, so it is fitted "
                f"as one slope. If they name groups, write C({name}). If a slope is meant, "
                f"write I({name}), which gives no warning."
            )


def _count(values: np.ndarray, n_subjects: int) -> bool:
    """Whether the values count a few groups, from 0 or 1, with several subjects in each."""
    few = len(values) <= min(_MOST_GROUPS, n_subjects / _LEAST_SIZE)
    return bool(few and values[0] in (0, 1) and np.all(np.diff(values) == 1))
