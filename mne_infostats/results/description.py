"""What a test did, as typed values. Users see them flattened, as ``result.params``.

Each field's name is a key of `params`, so it is released: add fields, but never rename
or remove one. A new field needs a default, or a value in `legacy.py`.
"""

import hashlib
from dataclasses import dataclass
from typing import Any, Literal

import mne
import numba
import numpy as np
import scipy

from ..engine.corrections.base import ClusterRule
from ..engine.corrections.choice import cluster_rule
from ..inputs.subjects.provenance import Provenance
from ..utils.types import (
    ClusterStat,
    Exchange,
    RegionUnit,
    Tail,
)
from ..utils.version import __version__
from .checks import Check
from .legacy import keys_added_since
from .method import Method, methods_by_test
from .records import read_record

_Limit = float | list[float] | None


@dataclass(frozen=True, kw_only=True)
class Quantities:
    """What the statistic and the effect are."""

    stat_name: str
    stat_unit: str = ""
    stat_is_signed: bool
    """Whether the statistic lies on both sides of chance under the null."""
    effect_name: str
    effect_unit: str = ""
    effect_is_signed: bool = True
    no_effect: float = 0.0
    """The effect's value under the null, such as 0.5 for an AUC."""
    effect_is_t: bool = False
    """Whether the statistic is the effect over its standard error."""
    df: int | None = None
    chance: float | None = None
    """The statistic's value under the null, if that may differ from 0."""
    null_mean: float | None = None
    added_variance: float | None = None


@dataclass(frozen=True, kw_only=True)
class SubjectSample:
    """The subjects and trials of a test with predictors."""

    inference: Literal["rfx", "ffx", "combined", "single"]
    exchange: Exchange
    unit: RegionUnit
    n_subjects: int
    n_trials: list[int]
    n_omitted: int
    roi: list[dict[str, list[Any]]] | None = None
    """Each subject's channels in each region."""
    subject_ids: list[str | None] | None = None
    """From the column `subject`, or the names of files."""
    omitted_samples: bool | None = None
    """Whether NaN in the signals was left out, point by point."""
    n_present: list[int] | None = None
    """The subjects that have each channel or edge, if some lack one."""
    n_pairs: list[int] | None = None
    """For edges between regions, each one's pairs of channels in all subjects."""
    provenance: Provenance = Provenance()


@dataclass(frozen=True, kw_only=True)
class ObservationSample:
    """The size of each group of observations."""

    n_observations: list[int]
    n_present: list[int] | None = None
    """The observations that have each channel or edge, if some lack one."""
    subject_ids: list[str | None] | None = None
    """Each observation's subject, if all have one."""
    provenance: Provenance = Provenance()


@dataclass(frozen=True, kw_only=True)
class RowLabels:
    """Names for the data behind a result's clusters, if it holds any."""

    conditions: list[str] | None = None
    row_groups: list[str] | None = None
    """Each subject's or observation's group."""
    condition_meanings: list[str] | None = None
    """What each of `conditions` subtracts from what, if they are the columns of a model."""
    conditions_are_slopes: bool | None = None
    """Whether any of those columns is per unit of a number."""
    row_predictors: dict[str, list[Any]] | None = None
    """Each subject's or observation's value of the tested predictors that vary between them."""
    waveform_conditions: list[str] | None = None
    """The conditions along the second axis of the array ``waveforms``."""
    waveform_kind: Literal["mean", "thirds"] | None = None
    """Whether those are just the mean of all data, or the thirds of one number's range."""


@dataclass(frozen=True, kw_only=True)
class Resampled:
    """The points of a resampling test, and how they formed clusters."""

    threshold: float | dict[str, float] | Literal["tfce"]
    default_threshold: bool
    threshold_level: float | None = None
    """The share of null points that the default threshold lets through."""
    cluster_stat: ClusterStat
    corrections: list[str]
    min_neighbors: int
    t_power: float
    max_step: int
    step_down_p: float
    picks: Any
    tmin: _Limit
    tmax: _Limit
    fmin: _Limit
    fmax: _Limit
    exclude: dict[str, Any] | None
    """The mask's ``shape``, and the ``runs`` (start, stop) of True in its C order."""
    adjacency: bool | str | None
    adjacency_size: int | None = None
    """The number of rows of the user's own matrix."""
    adjacency_links: int | None = None
    adjacency_digest: str | None = None
    """For a matrix or source space: the SHA-256 of the links that the result holds."""
    n_points: int
    seed: int
    single_values: bool | None = None
    """True if the points are separate values, such as planned windows, and form no map."""
    family: list[str] | None = None
    """The names of all results that were corrected together, if there were several."""
    family_scale: Literal["score", "p"] | None = None
    """Whether those were compared by their scores, or by each one's own p-values."""
    family_points: int | None = None
    """The tested points of all of them."""
    strata: list[int] | None = None
    """If places with very few subjects had nulls of their own: their numbers, then the most."""
    places_apart: list[int] | None = None
    """Those places, as positions along the last axis. ``H0`` is the null of all others."""

    @property
    def rule(self) -> ClusterRule:
        """The correction that made the clusters."""
        return cluster_rule(
            self.threshold,
            self.cluster_stat,
            self.min_neighbors,
            self.t_power,
            self.step_down_p,
        )


Sample = SubjectSample | ObservationSample

_LABELS = ("stat_name", "stat_unit", "effect_name", "effect_unit")


@dataclass(frozen=True, kw_only=True)
class Description:
    """All that a result says about how it came about."""

    test: str
    quantities: Quantities
    method: Method
    sample: Sample
    tail: Tail
    n_permutations: int
    exact: bool
    resampled: Resampled | None = None
    """None for an analytic test."""
    versions: dict[str, str]
    checks: list[Check]
    rows: RowLabels = RowLabels()

    @property
    def failed_checks(self) -> list[Check]:
        """The assumptions that did not hold."""
        return [check for check in self.checks if not check.passed]

    @classmethod
    def from_params(cls, params: Any) -> "Description":
        """Read the `params` of any release, or say which key is wrong."""
        test = params.get("test") if isinstance(params, dict) else None
        if not isinstance(test, str) or test not in methods_by_test():
            raise ValueError(f"its params name no known test: {test!r}")
        params = {**keys_added_since(params), **params}
        # Users may clear a label to keep it out of a figure.
        params |= {key: "" for key in _LABELS if params.get(key, "") is None}
        method = read_record(methods_by_test()[test], params)
        sample: Any = read_record(method.sample_type, params)
        resampled = read_record(Resampled, params) if method.draw_noun else None
        if not isinstance(params["checks"], list):
            raise ValueError("'checks' must be a list")
        checks = [read_record(Check, entry) for entry in params["checks"]]
        return read_record(
            cls,
            params,
            method=method,
            sample=sample,
            resampled=resampled,
            checks=checks,
        )

    @property
    def single_values(self) -> bool:
        """Whether each point is reported on its own, with no word of clusters."""
        return bool(self.resampled and self.resampled.single_values)

    @property
    def family(self) -> list[str]:
        """The results that were corrected together with this one, itself included; or none."""
        return (self.resampled and self.resampled.family) or []

    @property
    def rule(self) -> ClusterRule | None:
        """The correction that made the clusters; None if they are regions under FDR."""
        return self.resampled.rule if self.resampled else None

    @property
    def point_scores(self) -> str | None:
        """The array of scores, if every point is a cluster of its own."""
        return self.rule.point_scores if self.rule else None


def versions() -> dict[str, str]:
    """Return the versions on which a result's numbers depend."""
    libraries = {m.__name__: m.__version__ for m in (mne, np, scipy, numba)}
    return {"mne_infostats": __version__, **libraries}


def links_digest(links: np.ndarray) -> str:
    """Return the fingerprint of an adjacency's linked pairs."""
    return hashlib.sha256(links.tobytes()).hexdigest()
