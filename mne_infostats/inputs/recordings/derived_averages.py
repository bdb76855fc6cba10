"""Tells a subject's conditions from the standard errors and contrasts saved with them."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...utils.messages import listing, warn

# combine_evoked writes comments such as "old - new" and "(0.500 × a + 0.500 × b) - c".
_OPERATOR = re.compile(r" [-+] ")
_WEIGHT = re.compile(r"^[-(]*(\d[\d.]* × [-(]*)*|\)+$")
_MOST_AVERAGES, _MOST_VALUES = 32, 2000
_ROUNDING = 1e-5  # files hold float32


def is_standard_error(inst: Any) -> bool:
    """Whether this is what ``epochs.standard_error()`` returns."""
    return getattr(inst, "kind", None) == "standard_error"


def derived_averages(averages: Sequence[Any]) -> dict[int, str]:
    """Describe, by its place, each of one subject's averages that is no observation.

    Those are standard errors beside true averages, and combinations of the others.
    """
    means = {k: x for k, x in enumerate(averages) if not is_standard_error(x)}
    found = {}
    for k, average in enumerate(averages if means else ()):
        if k not in means:
            found[k] = f"the standard error {_comment(average)!r}"
        elif _is_named_after(average, list(means.values())):
            found[k] = f"the contrast {_comment(average)!r}"
    return found


def check_conditions(averages: Sequence[Any], name: str) -> None:
    """Refuse a list with derived averages, and warn of a contrast under another name."""
    if found := derived_averages(averages):
        raise ValueError(
            f"The averages of {name} include {listing(found.values())}, which would "
            "count as a further condition. Pass only the conditions' own averages."
        )
    if related := _related(averages):
        names = listing(repr(_comment(averages[k]) or k) for k in related)
        warn(
            f"One of the averages {names} of {name} is a weighted sum of the others. If "
            "it is a stored contrast or mean, leave it out: it is no further condition."
        )


def _comment(average: Any) -> str:
    comment = getattr(average, "comment", None)
    return comment if isinstance(comment, str) else ""


def _terms(average: Any) -> list[str]:
    return [_WEIGHT.sub("", term) for term in _OPERATOR.split(_comment(average))]


def _is_named_after(average: Any, averages: Sequence[Any]) -> bool:
    """Whether its comment is a sum or a difference of the comments of other averages."""
    terms = _terms(average)
    if len(terms) < 2:
        return False
    parts = [x for x in averages if set(_terms(x)) < set(terms)]
    if {term for part in parts for term in _terms(part)} != set(terms):
        return False
    # "A + V" may be a condition of its own, with two stimuli, so ask the data.
    return " - " in _comment(average) or len(parts) in _related([*parts, average])


def _related(averages: Sequence[Any]) -> list[int]:
    """Return the places of three or more averages, of which one is a sum of the rest.

    Measured averages have noise of their own, so none is an exact weighted sum.
    """
    rows = _comparable_values(averages)
    independent: list[int] = []
    for k, row in enumerate(rows):
        basis = rows[independent].T
        weights = np.linalg.lstsq(basis, row)[0] if independent else np.empty(0)
        parts = np.array(independent)[np.abs(weights) > 100 * _ROUNDING]
        if np.linalg.norm(row - basis @ weights) > _ROUNDING * np.linalg.norm(row):
            independent.append(k)
        elif len(parts) > 1:
            return [*parts.tolist(), k]
    return []


def _comparable_values(averages: Sequence[Any]) -> np.ndarray:
    """Return a row of values for each average, or none where sums could fit by chance."""
    arrays = [getattr(x, "data", None) for x in averages if hasattr(x, "nave")]
    if not 2 < len(arrays) == len(averages) <= _MOST_AVERAGES:
        return np.empty((0, 0))
    if len({np.shape(array) for array in arrays}) > 1:  # type: ignore[arg-type]
        return np.empty((0, 0))
    flat = [np.asarray(array).flat for array in arrays]
    rows = np.array([values[:: 1 + len(values) // _MOST_VALUES] for values in flat])
    size = np.abs(rows).max(axis=0)
    usable = np.isfinite(size) & (size > 0)
    # Each point gets the same weight, whether it is in volts or in tesla.
    rows = rows[:, usable] / size[usable]
    return rows if rows.shape[1] > 3 * len(rows) else np.empty((0, 0))
