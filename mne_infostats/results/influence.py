"""Takes a cluster's statistic again without each subject, from the subjects' means in it.

The clusters stay as they are, so this describes how much each subject matters, and is no
new test. The statistic is that of a contrast's own test, or else the t or F of the
model across subjects.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np
import pandas as pd
from scipy import stats
from scipy.linalg import helmert

from ..measures.linalg import column_basis
from ..measures.linear.contrast import Contrast
from ..measures.linear.estimate import RobustBeta
from ..measures.linear.paired import PairedContrast
from .description import ObservationSample
from .effect_sizes import NO_SUBJECT_VALUES, effect_means, subject_index
from .parts import Parts
from .polarity import peak_of

_OF_EARLIER_RELEASE = (
    "This result was made by an earlier release, which did not keep the values of its "
    "subjects together with their model. Run the test again."
)


class Fit(NamedTuple):
    """A statistic of a cluster's means, with its effect and its uncorrected p."""

    stat: float = np.nan
    effect: float = np.nan
    p: float = np.nan


@dataclass(frozen=True)
class ClusterModel(ABC):
    """Each subject's means in one cluster, and how they are tested."""

    values: np.ndarray
    """Shape (n_subjects, n_values); NaN for a subject who has none of the points."""

    @property
    def present(self) -> np.ndarray:
        """A mask of the subjects who count."""
        return ~np.isnan(self.values).any(axis=1)

    def fit(self, without: int = -1) -> Fit:
        """Test all subjects, or all but one. It is NaN if those are too few."""
        rows = self.present & (np.arange(len(self.values)) != without)
        with np.errstate(all="ignore"):
            return self._fit(rows) if rows.sum() > 1 else Fit()

    @abstractmethod
    def _fit(self, rows: np.ndarray) -> Fit:
        """Test the subjects of a mask."""

    @abstractmethod
    def under_null(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the tested values, and the columns that model them without the effect."""


@dataclass(frozen=True)
class _Linear(ClusterModel):
    """Contrasts of each subject's values, regressed on columns over subjects."""

    contrasts: np.ndarray
    tested: np.ndarray
    held: np.ndarray
    signed: bool
    beta: int | None
    """Which of the values' betas is the effect. None stands for partial η²."""

    def under_null(self) -> tuple[np.ndarray, np.ndarray]:
        return self.values @ self.contrasts.T, self.held

    def _fit(self, rows: np.ndarray) -> Fit:
        held = column_basis(self.held[rows])
        y, tested = self.under_null()[0][rows], self.tested[rows]
        rank = held.shape[1] + tested.shape[1]
        if len(y) <= rank or column_basis(np.hstack([held, tested])).shape[1] < rank:
            return Fit()
        y, tested = y - held @ (held.T @ y), tested - held @ (held.T @ tested)
        weights = np.linalg.pinv(tested)
        fitted = tested @ (weights @ y)
        share = np.sum(fitted**2) / np.sum(y**2)
        df = np.array([tested.shape[1], len(y) - rank]) * y.shape[1]
        F = np.sum(fitted**2) / df[0] / (np.sum((y - fitted) ** 2) / df[1])
        betas = (weights @ self.values[rows]).T.ravel()
        return Fit(
            np.sign(weights @ y).item() * np.sqrt(F) if self.signed else F,
            share if self.beta is None else betas[self.beta],
            stats.f.sf(F, *df),
        )


@dataclass(frozen=True)
class _Robust(_Linear):
    """One contrast and one column, whose t allows for unequal variances."""

    def _fit(self, rows: np.ndarray) -> Fit:
        if np.isnan(super()._fit(rows).stat):
            return Fit()
        everyone = np.ones(rows.sum(), bool)
        beta = RobustBeta(
            self.tested[rows], column_basis(self.held[rows]), everyone, everyone
        )
        effect, precision = beta.fit(self.under_null()[0][rows].T)
        if not beta.has_error:
            return Fit(effect=effect.item())
        t = (effect / precision.standard_error).item()
        return Fit(t, effect.item(), 2 * stats.t.sf(abs(t), precision.df.item()))


@dataclass(frozen=True)
class _Mean(ClusterModel):
    """The mean of the subjects' effects: t, or for several columns Hotelling's T², as F."""

    center: float
    column: int

    def under_null(self) -> tuple[np.ndarray, np.ndarray]:
        return self.values, np.empty((len(self.values), 0))

    def _fit(self, rows: np.ndarray) -> Fit:
        y = self.values[rows] - self.center
        n, k = y.shape
        if n <= k:
            return Fit()
        # T² follows from how much of a constant the columns of effects can fit.
        share = np.sum(column_basis(y).sum(axis=0) ** 2) / n
        F = share / np.maximum(1 - share, 0) * (n - k) / k
        stat = np.sign(y.mean()) * np.sqrt(F) if k == 1 else F
        return Fit(stat, self.values[rows, self.column].mean(), stats.f.sf(F, k, n - k))


@dataclass(frozen=True)
class _Compared(ClusterModel):
    """Groups of subjects, or their conditions, under a statistic of the contrast tests."""

    kind: str
    groups: np.ndarray
    center: float

    def under_null(self) -> tuple[np.ndarray, np.ndarray]:
        n, k = self.values.shape
        return self.values @ helmert(k).T if k > 1 else self.values, np.empty((n, 0))

    def _fit(self, rows: np.ndarray) -> Fit:
        order = np.argsort(self.groups[rows], kind="stable")
        values, groups = (
            self.values[rows][order] - self.center,
            self.groups[rows][order],
        )
        sizes = np.bincount(groups, minlength=self.groups.max() + 1)
        if sizes.min() < (1 if self.kind in ("t", "F") else 2) or sizes.max() < 2:
            return Fit()
        contrast = Contrast(self.kind, groups, "permutation")
        if (k := values.shape[1]) > 1:
            conditions = np.repeat(np.arange(k), len(values))
            contrast = PairedContrast(self.kind, conditions, "permutation")
        line, everyone = values.T.reshape(1, -1).copy(), np.arange(values.size)
        effect = contrast.effect(everyone, line)[0] + self.center
        statistic = contrast.prepare([(np.arange(1), everyone, line)])
        stat = statistic.maps(contrast.plan(0).observed(), np.float64)[0, 0]
        tail = contrast.distribution(contrast.df(everyone)).sf(abs(stat))
        return Fit(stat, effect, tail if contrast.is_f else 2 * tail)


def why_no_model(parts: Parts) -> str | None:
    """Say why subjects cannot be left out of a result, if they cannot."""
    _, arrays, description = parts
    is_contrast = description.method.stat_across_subjects is not None
    if "subject_effects" in arrays or "subject_tested" in arrays:
        return None
    if "cluster_means" in arrays:
        return None if is_contrast else _OF_EARLIER_RELEASE
    return _OF_EARLIER_RELEASE if is_contrast else NO_SUBJECT_VALUES


def cluster_model(parts: Parts, number: int, points: np.ndarray) -> ClusterModel:
    """Return the model of a cluster, given its number and its flat points."""
    _, arrays, description = parts
    method, quantities = description.method, description.quantities
    at_peak = arrays["effect"].reshape(-1, arrays["stat"].size)[
        :, peak_of(parts, points)
    ]
    column = int(np.abs(at_peak).argmax())
    if "subject_tested" in arrays:
        contrasts, tested = arrays["subject_contrasts"], arrays["subject_tested"]
        return (_Robust if method.has_robust_error else _Linear)(
            arrays["cluster_means"][number],
            contrasts,
            tested,
            arrays["subject_held"],
            method.distribution != "F" and len(contrasts) * tested.shape[1] == 1,
            column if method.in_signal_units else None,
        )
    if method.stat_across_subjects:
        values = arrays["cluster_means"][number]
        sizes = cast(ObservationSample, description.sample).n_observations
        groups = np.repeat(np.arange(len(sizes)), sizes)[: len(values)]
        return _Compared(
            values, method.stat_across_subjects or "", groups, method.reference
        )
    values = effect_means(parts, points)
    if method.subject_groups:
        return _Compared(values, "welch", np.array(method.subject_groups), 0.0)
    center = (
        quantities.no_effect if quantities.null_mean is None else quantities.null_mean
    )
    return _Mean(values, center, column)


def leave_one_out(
    parts: Parts, clusters: Mapping[int, tuple[int, np.ndarray]]
) -> pd.DataFrame:
    """Return a row for each subject and cluster, of which the number and points are given."""
    if reason := why_no_model(parts):
        raise ValueError(reason)
    rows = []
    for name, cluster in clusters.items():
        model = cluster_model(parts, *cluster)
        subjects = subject_index(parts.description, len(model.values))
        rows += [(name, own, *model.fit(k)[:2]) for k, own in enumerate(subjects)]
    table = pd.DataFrame(rows, columns=["cluster", "subject", "stat", "effect"])
    return table.astype({"cluster": int, "stat": float, "effect": float})
