"""The map of a decoding test, and one subject's scores and patterns on it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ...measures.decoding.decoder import Decoder
from ...measures.decoding.weights import activation_patterns
from ...utils.forecast import advance
from ...utils.threads import map_in_threads
from ..options import Options
from ..patterns.space import Patterns
from ..scope import Scope

_MATRIX_VALUES = 2**19  # the scores that one step of a generalisation holds


@dataclass(frozen=True)
class Grid:
    """A point for each pattern: its decoder is trained and tested there."""

    patterns: Patterns
    scope: Scope
    n_jobs: int | None

    @classmethod
    def of(cls, patterns: Patterns, options: Options, minimum: int) -> "Grid":
        """Choose the points that `minimum` subjects have."""
        return cls(patterns, patterns.scope(options, minimum), options.n_jobs)

    @property
    def trained(self) -> np.ndarray:
        """A flat mask of the patterns from which a decoder learns."""
        return self.scope.tested

    @cached_property
    def columns(self) -> np.ndarray:
        """Each point's place among the tested ones, or -1."""
        return np.where(self.scope.tested, np.cumsum(self.scope.tested) - 1, -1)

    def fill(self, maps: np.ndarray, subject: int, decoder: Decoder) -> None:
        """Overwrite `maps` (n_labellings, n_tested) at the points that a subject has."""

        def score(points: np.ndarray) -> None:
            scores = decoder.scores(self.patterns.read(subject, points))
            self._write(maps, self.columns[points], scores)

        batches = self.patterns.batches(subject, self.trained, decoder.batch_values)
        map_in_threads(score, batches, self.n_jobs)

    def _write(self, maps: np.ndarray, columns: np.ndarray, scores: np.ndarray) -> None:
        maps[:, columns] = scores.T
        advance("decoders", scores.size / maps.shape[1] / len(self.patterns.channels))

    def activations(
        self, subject: int, train: np.ndarray, targets: np.ndarray
    ) -> np.ndarray:
        """Return the activation at each of a subject's own points: (n_targets, n_points)."""
        patterns, signals = self.patterns, self.patterns.study.subjects[subject]
        found = np.full((signals.n_rows, targets.shape[1]), np.nan)

        def fit(points: np.ndarray) -> None:
            values = activation_patterns(patterns.read(subject, points), train, targets)
            rows, shown = patterns.rows(subject, points), patterns.owns(subject, points)
            found[rows[shown]] = values[shown]

        map_in_threads(fit, patterns.batches(subject, self.trained), self.n_jobs)
        return found.T


@dataclass(frozen=True)
class MatrixGrid(Grid):
    """A point for each time of training and each time of testing."""

    @classmethod
    def of(cls, patterns: Patterns, options: Options, minimum: int) -> "MatrixGrid":
        """Choose the points whose two patterns `minimum` subjects have."""
        if "time" not in patterns.layout.dims:
            raise ValueError(
                "generalize=True trains and tests at different times, but the data have "
                "no axis of time. Leave it out."
            )
        coords = {
            name: values
            for dim, values in patterns.layout.coords.items()
            for name in (("train_time", "test_time") if dim == "time" else (dim,))
        }
        usable = patterns.testable(minimum)[_by_time(patterns)]
        pairs = (usable[:, :, np.newaxis] & usable[:, np.newaxis]).ravel()
        scope = patterns.connect(
            options, replace(patterns.layout, coords=coords), pairs
        )
        return cls(patterns, scope, options.n_jobs)

    @cached_property
    def _matrices(self) -> np.ndarray:
        """`columns` in the shape (n_before, n_times, n_times, n_after)."""
        n_before, n_times, n_after = _by_time(self.patterns).shape
        return self.columns.reshape(n_before, n_times, n_times, n_after)

    @property
    def trained(self) -> np.ndarray:
        """A flat mask of the patterns from which a decoder learns."""
        return np.ravel((self._matrices >= 0).any(axis=2))

    def fill(self, maps: np.ndarray, subject: int, decoder: Decoder) -> None:
        """Overwrite `maps` (n_labellings, n_tested) at the points that a subject has."""
        read, signals = (
            partial(self.patterns.read, subject),
            self.patterns.study.subjects,
        )

        def score(tests: list[np.ndarray], part: tuple[np.ndarray, np.ndarray]) -> None:
            points, columns = part
            scores = decoder.generalized(read(points), tests)
            self._write(maps, columns[columns >= 0], scores[columns >= 0])

        for trained, tested, columns in self._lines(subject):
            tests = decoder.held_out(read(tested))
            size = tests[0].shape[2] * signals[subject].n_trials
            step = min(
                decoder.batch_values // size, _MATRIX_VALUES // len(tested) // len(maps)
            )
            cuts = range(step or 1, len(trained), step or 1)
            parts = zip(np.split(trained, cuts), np.split(columns, cuts), strict=True)
            map_in_threads(partial(score, tests), parts, self.n_jobs)

    def _lines(
        self, subject: int
    ) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Yield each matrix's training patterns, its testing patterns, and its columns."""
        points, n_places = _by_time(self.patterns), self.patterns.n_places
        for before, after in np.ndindex(points.shape[::2]):
            line, columns = points[before, :, after], self._matrices[before, ..., after]
            trains, tests = (columns >= 0).any(axis=1), (columns >= 0).any(axis=0)
            if trains.any() and self.patterns.present[subject, line[0] % n_places]:
                yield line[trains], line[tests], columns[np.ix_(trains, tests)]


def _by_time(patterns: Patterns) -> np.ndarray:
    """Number the patterns, in the shape (n_before, n_times, n_after)."""
    shape, axis = patterns.layout.shape, patterns.layout.dims.index("time")
    numbers = np.arange(np.prod(shape))
    return numbers.reshape(int(np.prod(shape[:axis])), shape[axis], -1)
