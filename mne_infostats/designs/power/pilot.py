"""Reads a pilot study, of which only the shape of the noise is kept."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...checks.duplicates import check_duplicates
from ...checks.evidence import Evidence, Survey
from ...checks.independence import check_independence
from ...checks.run import run_checks
from ...checks.units import check_units
from ...inputs.recordings.selection import Selection
from ...inputs.space.coverage import Coverage, exclusion_mask
from ...inputs.subjects.groups import read_groups, with_repeated
from ...results.checks import announce
from ...results.result import StatResult, parts_of
from ...results.result_set import ResultSet
from ...utils.arrays import mean_of_present
from ...utils.messages import AssumptionWarning, listing, warn
from ..options import Options
from ..run import Run
from ..scope import Scope

_LEAST_SUBJECTS, _ENOUGH_SUBJECTS = 4, 10
_MOST_COMPARED = 200


@dataclass(frozen=True)
class Pilot:
    """The points of a planned test, and the noise at them."""

    scope: Scope
    residuals: np.ndarray
    """Shape (n_subjects, n_tested). Each column has the length 1."""
    scales: np.ndarray
    """How noisy each subject is, with a mean square of 1."""

    @classmethod
    def read(cls, given: Any, run: Run) -> "Pilot":
        """Take what the one-sample test takes, or a result with the subjects' effects."""
        if isinstance(given, ResultSet):
            raise TypeError(
                f"The pilot holds several results. Choose one of {listing(map(repr, given))}."
            )
        read = _of_result if isinstance(given, StatResult) else _of_observations
        scope, values = read(given, run)
        _check_size(len(values))
        # A subject who lacks a channel adds nothing to its correlations.
        residuals = np.nan_to_num(values - mean_of_present(values, 0))
        lengths = np.linalg.norm(residuals, axis=0)
        if n_flat := int(np.sum(lengths <= 1e-12 * np.nanmax(np.abs(values), axis=0))):
            raise ValueError(
                f"The pilot's subjects do not differ at {n_flat} of its points, so the noise "
                "there is unknown. Leave those out with exclude."
            )
        residuals /= lengths
        return cls(scope, residuals, _subject_scales(residuals))

    def tested_among(self, where: Any) -> np.ndarray:
        """Return a mask of the map as one of the tested points."""
        shape, mask = self.scope.layout.shape, np.asarray(where)
        if mask.dtype != bool or mask.shape != shape:
            raise ValueError(
                f"where must be booleans of the shape {shape}, with the axes "
                f"{self.scope.layout.dims}; got {mask.dtype} of the shape {mask.shape}."
            )
        if not (mask := mask.ravel()[self.scope.tested]).any():
            raise ValueError("where marks none of the tested points.")
        return mask


def _subject_scales(residuals: np.ndarray) -> np.ndarray:
    """Return each subject's root mean square, less the differences that are only chance.

    A map with few independent points gives a noisy mean square. Its relative variance is
    twice the mean squared cosine between two subjects' maps, and the mean squares are
    shrunk towards their mean by that share of their variance.
    """
    squares = np.maximum(np.sum(residuals**2, axis=1), 1e-12)
    some = (residuals / np.sqrt(squares)[:, np.newaxis])[:_MOST_COMPARED]
    chance = 2 * np.mean((some @ some.T)[np.triu_indices(len(some), 1)] ** 2)
    squares /= squares.mean()
    share = 1 - chance * np.mean(squares**2) / (1 + chance) / max(squares.var(), 1e-12)
    return np.sqrt(1 + max(share, 0) * (squares - 1))


def _check_size(n: int) -> None:
    if n < _LEAST_SUBJECTS:
        raise ValueError(f"A pilot needs at least {_LEAST_SUBJECTS} subjects, got {n}.")
    if n < _ENOUGH_SUBJECTS:
        warn(
            f"With {n} subjects, the pilot tells little of how the noise is correlated, so "
            f"the forecast is rough. Use at least {_ENOUGH_SUBJECTS}, from any study with "
            "the same channels and filters.",
            AssumptionWarning,
        )


def _of_observations(given: Any, run: Run) -> tuple[Scope, np.ndarray]:
    study = with_repeated(read_groups([given], run.reader())[0], 1)
    everyone = Coverage(np.zeros(len(study.subjects), int))
    scope = Scope.of_study(run.options, study, everyone, pooled=True)
    evidence = Evidence(
        survey=Survey.of(study, scope.tested),
        statistic="pooled",
        blocks=np.zeros(study.bounds[-1], int),
        sizes=study.bounds[-1:],
    )
    announce(run_checks(evidence, (check_units, check_duplicates, check_independence)))
    return scope, study.read(np.flatnonzero(scope.tested)).T


def _of_result(result: StatResult, run: Run) -> tuple[Scope, np.ndarray]:
    layout, arrays, description = parts_of(result)
    effects, options = arrays.get("subject_effects"), run.options
    if (
        effects is None
        or effects.shape[1:] != layout.shape
        or description.method.subject_groups
    ):
        raise ValueError(
            "As a pilot, a result must hold one effect of each subject, all of one group: "
            "see result.subject_effects. Otherwise, pass each subject's difference between "
            "the conditions."
        )
    if options.selection != Selection():
        raise ValueError(
            "A result has its points already, so picks, tmin, tmax, fmin and fmax do not "
            "apply. Pass them to the pilot's own test, or use exclude."
        )
    if options.adjacency is None and description.resampled:
        options = _with_neighbours_of(description.resampled, options)
    excluded = exclusion_mask(options.exclude, layout.shape)
    tested = ~np.isnan(arrays["p_pointwise"]).ravel() & ~excluded
    scope = Scope.connect(options, layout, options.selection, tested, excluded)
    values = effects.reshape(len(effects), -1)[:, tested]
    return scope, values[~np.isnan(values).all(axis=1)]


def _with_neighbours_of(resampled: Any, options: Options) -> Options:
    if resampled.adjacency_links is not None:
        raise ValueError(
            f"The pilot was tested with a {resampled.adjacency}. Pass it as adjacency here too."
        )
    return replace(options, adjacency=resampled.adjacency)
