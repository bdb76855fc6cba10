"""Reads square matrices over conditions: the models of an RSA, and users' own distances."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ...utils.messages import listing, plural, warn


def label_text(label: Any) -> str:
    """Spell a condition so that 1, 1.0 and a table's heading "1" are the same."""
    return f"{float(label):.15g}" if isinstance(label, Real | np.bool_) else str(label)


@dataclass(frozen=True)
class Matrix:
    """Symmetric matrices (..., n, n), with NaN for missing pairs."""

    name: str
    """What messages call it."""
    values: np.ndarray
    labels: list[Any] | None

    @classmethod
    def read(cls, given: Any, name: str) -> "Matrix":
        """Take an array, or a DataFrame or DataArray that is labelled by condition."""
        try:
            values = np.array(given, dtype=float)
        except (TypeError, ValueError):
            raise TypeError(
                f"{name} must be a square array or DataFrame of numbers. If it was read "
                "from a table, make the column of labels its index."
            ) from None
        if values.ndim < 2 or values.shape[-1] != values.shape[-2]:
            raise ValueError(
                f"{name} must be square, with a row and a column for each condition, but "
                f"its shape is {values.shape}. For a vector of pairs, pass "
                "scipy.spatial.distance.squareform(vector)."
            )
        rows, columns = _labels(given)
        if rows is not None:
            values = values[..., _places(rows, columns, name)]
        return cls(name, _symmetric(values, name), rows)

    def pairs(self, conditions: Sequence[str]) -> np.ndarray:
        """Return the values at each pair of `conditions`; NaN where it lacks one."""
        first, second = np.triu_indices(len(conditions), 1)
        if self.labels is None:
            return self.values[..., first, second]
        at = pd.Index(map(label_text, self.labels)).get_indexer(conditions)
        known = (at[first] >= 0) & (at[second] >= 0)
        return np.where(known, self.values[..., at[first], at[second]], np.nan)

    def warn_of_similarities(self, may_be_negative: bool = False) -> None:
        """Warn if conditions are further from themselves than from the others."""
        is_own = np.eye(self.values.shape[-1], dtype=bool)
        own, rest = (
            x[~np.isnan(x)] for x in (self.values[..., m] for m in (is_own, ~is_own))
        )
        if not own.size or not rest.size or (may_be_negative and not own.any()):
            return
        if own.mean() > rest.mean():
            warn(
                f"{self.name} looks like similarities: its diagonal is larger than the "
                "rest. Dissimilarities are needed, which are large for conditions that "
                "differ. Pass, for example, 1 minus the similarities."
            )


def _labels(given: Any) -> tuple[Any, Any]:
    """A DataFrame's default numbering counts as labels, since conditions may be 0, 1, ..."""
    if isinstance(given, pd.DataFrame):
        return given.index.tolist(), given.columns.tolist()
    dims = getattr(given, "dims", ())[-2:]
    if dims and all(dim in given.coords for dim in dims):
        return given.coords[dims[0]].values.tolist(), given.coords[
            dims[1]
        ].values.tolist()
    return None, None


def _places(rows: list[Any], columns: list[Any], name: str) -> np.ndarray:
    """Return the column of each row's label."""
    wanted, found = (pd.Index(map(label_text, x)) for x in (rows, columns))
    if not wanted.is_unique:
        twice = listing(map(repr, wanted[wanted.duplicated()].unique()))
        raise ValueError(f"{name} has several rows for {twice}. Keep one for each.")
    if set(wanted) != set(found):
        raise ValueError(
            f"The rows of {name} ({listing(map(repr, wanted), 4)}) and its columns "
            f"({listing(map(repr, found), 4)}) must be labelled by the same conditions."
        )
    return found.get_indexer(wanted)


def _symmetric(values: np.ndarray, name: str) -> np.ndarray:
    """Fill in each NaN whose mirror image is known."""
    if np.isinf(values[..., ~np.eye(values.shape[-1], dtype=bool)]).any():
        raise ValueError(f"{name} holds inf. Mark missing pairs with NaN.")
    values[np.isinf(values)] = np.nan
    mirrored = values.swapaxes(-1, -2)
    size = np.nan_to_num(np.abs(values)).max(initial=0)
    if np.any(np.abs(values - mirrored) > 1e-5 * size):
        raise ValueError(
            f"{name} is not symmetric. If only one triangle is filled, set the other to "
            "NaN; otherwise pass the mean of the matrix and its transpose."
        )
    return np.fmax(values, mirrored)


def read_models(models: Any) -> dict[str, Matrix]:
    """Check the models as far as that needs no data."""
    if not isinstance(models, Mapping):
        raise TypeError(
            'models must be a dict from names to square matrices, such as {"animacy": '
            f"matrix}}; got {type(models).__name__}."
        )
    if not models:
        raise ValueError("models is empty. Pass at least one.")
    if not all(isinstance(name, str) for name in models):
        raise TypeError(
            f"The names of models must be text, got {listing(map(repr, models))}."
        )
    found = {k: Matrix.read(given, f"The model {k!r}") for k, given in models.items()}
    for model in found.values():
        if model.values.ndim > 2:
            raise ValueError(
                f"{model.name} must be one matrix, not {model.values.shape}."
            )
        model.warn_of_similarities()
    return found


def model_pairs(model: Matrix, conditions: Sequence[str]) -> np.ndarray:
    """Return a model's value at each pair, or say why it does not fit the conditions."""
    known = (
        f"{plural(len(conditions), 'condition')} ({listing(map(repr, conditions), 6)})"
    )
    if model.labels is None:
        if len(model.values) != len(conditions):
            raise ValueError(
                f"{model.name} has {len(model.values)} rows, but the data have {known}. "
                "Pass a row for each, or a DataFrame that is labelled by condition."
            )
        return model.pairs(conditions)
    labels = list(map(label_text, model.labels))
    if absent := [name for name in conditions if name not in labels]:
        raise ValueError(
            f"{model.name} has no row for {listing(map(repr, absent))}. Its labels are "
            f"{listing(map(repr, labels), 6)}, and the data have {known}. Label it as the "
            "data are, with NaN where it predicts nothing."
        )
    if unused := [name for name in labels if name not in conditions]:
        warn(
            f"{model.name} has rows that no subject has: {listing(map(repr, unused))}."
        )
    return model.pairs(conditions)


def warn_of_unclear_order(conditions: Sequence[str], categories: Any) -> None:
    """Say how an array is read, if its author may have had another order in mind."""

    def natural(text: str) -> list[Any]:
        parts = re.split(r"(\d+)", text.casefold())
        return [int(part) if k % 2 else part for k, part in enumerate(parts)]

    meant = sorted(conditions, key=natural)
    if categories is not None:
        meant = [text for text in map(label_text, categories) if text in conditions]
    if meant != list(conditions):
        warn(
            "A model that is an array has its rows in the conditions' sorted order, which "
            f"is {listing(map(repr, conditions), 12)}. If yours has another, pass a "
            "DataFrame that is labelled by condition."
        )
