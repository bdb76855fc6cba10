"""Averages each subject's raw signals by condition while they are read, for figures."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from itertools import compress
from typing import Literal

import numpy as np
import pandas as pd
from scipy import stats

from ...utils.arrays import RunningMean, joint_codes, members
from ...utils.scratch import Store
from ..predictors.columns import Column
from ..predictors.lookup import Key
from ..recordings.recording import Recording
from ..recordings.signals import Signals
from ..space.channel_sets import ChannelSet
from .participants import id_text

_MOST_VALUES, _MOST_CONDITIONS = 6, 12
_N_FOLDS = 10
_THIRDS = ("lowest third", "middle third", "highest third")


class ConditionMeans:
    """Collects means by the values of some predictors, or by their thirds.

    With few subjects, each one's trials are also split into folds, so that the means still
    have a spread from which to take an interval.
    """

    def __init__(
        self, shows: Callable[[Key], bool], n_subjects: int, store: Store
    ) -> None:
        self._shows, self._store = shows, store
        self._n_folds = 1 if n_subjects >= 3 else _N_FOLDS
        self._signals: list[Signals] = []
        self._labels: list[pd.DataFrame] = []

    def add(self, recording: Recording, columns: Mapping[Key, Column]) -> None:
        """Average the next subject, given its predictors."""
        labels, cells = level_table(columns, self._shows, len(recording))
        sets = [
            rows[k :: self._n_folds]
            for rows in members(cells)
            for k in range(self._n_folds)
        ]
        # One condition beyond the limit is enough for `labels` to see that there are too many.
        sets = [rows for rows in sets if len(rows)][
            : (_MOST_CONDITIONS + 1) * self._n_folds
        ]
        weights = np.zeros((len(sets), len(recording)), recording.data.dtype)
        for row, trials in zip(weights, sets, strict=True):
            row[trials] = 1 / len(trials)
        with np.errstate(all="ignore"):
            means = (weights @ recording.data).astype(np.float32)
            if np.any(gaps := np.isnan(means).any(axis=0)):  # average what there is
                values = recording.data[:, gaps]
                means[:, gaps] = (
                    weights @ np.nan_to_num(values) / (weights @ ~np.isnan(values))
                )
        small = Recording(means, recording.columns, recording.layout, owned=True)
        self._signals.append(Signals(small, None, self._store))
        self._labels.append(labels.iloc[[rows[0] for rows in sets]])

    def of_subjects(self, stays: np.ndarray) -> "ConditionMeans":
        """Return the means of the subjects in a mask."""
        means = copy(self)
        means._signals = list(compress(self._signals, stays))
        means._labels = list(compress(self._labels, stays))
        return means

    def labels(self) -> list[str] | None:
        """Name the condition of each mean, or return None if there are too many."""
        return condition_names(pd.concat(self._labels, ignore_index=True))

    def read(
        self, channel_sets: Sequence[ChannelSet], points: np.ndarray
    ) -> np.ndarray:
        """Return (n_points, n_means); a region's contacts are averaged, and NaN is absent."""
        bounds = np.cumsum([0, *(signals.n_trials for signals in self._signals)])
        running = RunningMean(len(points), bounds[-1])
        for channel_set in channel_sets:
            if (rows := channel_set.has(points)).any():
                own = replace(channel_set, signals=self._signals[channel_set.subject])
                means = slice(*bounds[channel_set.subject :][:2])
                running.add(own.read(points[rows])[:, 0], (rows, means))
        return running.mean


def level_table(
    columns: Mapping[Key, Column], shows: Callable[[Key], bool], n_trials: int
) -> tuple[pd.DataFrame, np.ndarray]:
    """Return one subject's levels of the shown predictors, and a code for each combination."""
    table = pd.DataFrame(
        {key[1] or key[0]: _levels(one) for key, one in columns.items() if shows(key)},
        range(n_trials),
    )
    codes = (pd.factorize(values)[0] for _, values in table.items())
    return table, joint_codes(np.zeros(n_trials), *codes)


def _levels(column: Column) -> np.ndarray:
    values = column_values(column)
    if pd.notna(column.texts).any() or len(np.unique(column.numbers)) <= _MOST_VALUES:
        return values
    return _thirds(column.numbers)


def column_values(column: Column) -> np.ndarray:
    """Return each trial's text, or else its number."""
    numbers = column.numbers.astype(bool) if column.dtype is bool else column.numbers
    return np.where(pd.notna(column.texts), column.texts, numbers.astype(object))


def _thirds(numbers: np.ndarray) -> np.ndarray:
    shares = (stats.rankdata(numbers) - 0.5) / len(numbers)
    return np.array(_THIRDS, dtype=object)[(3 * shares).astype(int)]


def condition_names(table: pd.DataFrame) -> list[str] | None:
    """Name each row by its values. Numbers that take many values go by their thirds."""
    parts = []
    for name, column in table.items():
        values = column.to_numpy(object, copy=True)
        numeric = np.array([not isinstance(value, str) for value in values])
        if len(set(values[numeric])) > _MOST_VALUES or (
            numeric.any() and set(values) & set(_THIRDS)
        ):
            values[numeric] = _thirds(values[numeric].astype(float))
        plain = all(isinstance(value, str) and value not in _THIRDS for value in values)
        parts.append([v if plain else f"{name}: {id_text(v)}" for v in values])
    names = [", ".join(row) for row in zip(*parts, strict=True)] or ["mean"] * len(
        table
    )
    return names if len(set(names)) <= _MOST_CONDITIONS else None


def levels_in(condition: object) -> tuple[str, ...]:
    """Return the levels in a condition's name, which joins them by "/" or by commas."""
    return tuple(sorted(re.split("/|, ", str(condition))))


def bare_levels(condition: object) -> tuple[str, ...]:
    """Return the same for every spelling of a cell: "win/1", "1/win" and "load: 1, win"."""
    return tuple(sorted(level.rpartition(": ")[2] for level in levels_in(condition)))


def kind_of_conditions(names: list[str]) -> Literal["mean", "thirds"] | None:
    """Say if the conditions are just the mean of all data, or one number's thirds."""
    if len(names) == len(_THIRDS) and all(name.endswith(_THIRDS) for name in names):
        return "thirds"
    return "mean" if names == ["mean"] else None


def in_order(names: Iterable[str]) -> list[str]:
    """Sort conditions by name, with thirds from the lowest up."""
    return sorted(
        set(names), key=lambda name: name.replace("highest third", "top third")
    )
