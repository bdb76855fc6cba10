"""Distances from single trials, or from each condition's average."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...checks.evidence import Survey
from ...inputs.predictors.columns import encode
from ...inputs.predictors.lookup import Key, Trials, label, read_events, read_predictor
from ...inputs.predictors.matrices import Matrix, label_text, warn_of_unclear_order
from ...inputs.space.coverage import MIN_SUBJECTS
from ...inputs.subjects.loaded import LoadedStudy, load_study
from ...inputs.types import Subjects
from ...measures.similarity import distances
from ...measures.similarity.distances import Cells, repeats_as_folds
from ...measures.similarity.relabelled import pairs_among
from ...results.description import SubjectSample
from ...utils.arrays import joint_codes, members
from ...utils.memory import check_memory
from ...utils.messages import listing, plural, warn
from ...utils.threads import checkpoint
from ..group_model import GroupModel
from ..patterns.space import Patterns
from ..predictors import Predictors
from ..run import Run
from .options import SimilarityOptions

_BATCH_VALUES = 2**20
# Bytes per pair: for one subject's distances at one time, and for a batch of orders.
_MEASURING, _RELABELLING = 32, 1000


class TrialSource:
    """A `Source` that computes the distances between a study's patterns."""

    def __init__(
        self,
        run: Run,
        X: Subjects,
        asked: SimilarityOptions,
        models: Mapping[str, Matrix],
    ) -> None:
        self._patterns = Patterns.of_study(
            _load(run, X, asked), asked.patterns, run.options.adjacency
        )
        study, self._distance = self._patterns.source, asked.distance
        self.names = study.names
        codes, self.conditions = _conditions(study, models)
        _check_room_for_pairs(len(self.conditions), self._patterns)
        predictors = Predictors(study)
        self.blocks = predictors.names("blocks")
        own = np.split(codes, study.bounds[1:-1])
        blocks = np.split(predictors.codes("blocks"), study.bounds[1:-1])
        counts = np.array([np.bincount(c, minlength=len(self.conditions)) for c in own])
        self.counts: np.ndarray | None = counts
        has = counts > 0
        self.pairs = np.array(list(map(pairs_among, has)))
        self._cells = list(map(self._cells_of, self.names, own, blocks))
        self._warn_of_absent(has)
        self._check_sizes()
        self.scope = self._patterns.scope(run.options, MIN_SUBJECTS)
        self.survey: Survey | None = self._patterns.survey(self.scope.tested)

    @property
    def n_folds(self) -> list[int] | None:
        """Each subject's number of folds, if distances are cross-validated."""
        folds = [cells.counts.shape[1] for cells in self._cells]
        return folds if self._distance == "crossnobis" else None

    def _cells_of(self, name: str, codes: np.ndarray, blocks: np.ndarray) -> Cells:
        present, own = np.unique(codes, return_inverse=True)
        if self._distance != "crossnobis":
            return Cells(own, np.zeros_like(own))
        cells = Cells(
            own, joint_codes(blocks) if self.blocks else repeats_as_folds(own)
        )
        repeats = np.count_nonzero(cells.counts, 1) if self.blocks else np.bincount(own)
        if len(rare := present[repeats < 2]):
            names = listing(repr(self.conditions[k]) for k in rare)
            raise ValueError(
                "Too few repeats: the crossnobis distance needs each condition in at least "
                f"2 {'blocks' if self.blocks else 'trials'}, but {name} has only one of "
                f'{names}. Drop those trials, or pass distance="correlation", which needs '
                "no repeats."
            )
        return cells

    def _warn_of_absent(self, has: np.ndarray) -> None:
        lacking = [
            f"{name} lacks {listing(map(repr, np.array(self.conditions)[~own].tolist()), 3)}"
            for name, own in zip(self.names, has, strict=True)
            if not own.all()
        ]
        if lacking:
            warn(
                f"Each subject's own pairs of conditions are used: {listing(lacking, 4)}."
            )

    def _check_sizes(self) -> None:
        patterns = self._patterns
        largest = max(
            int(np.diff(table.indptr).max()) * signals.n_features
            for table, signals in zip(
                patterns.channels, patterns.study.subjects, strict=True
            )
        )
        if self._distance == "correlation" and largest < 3:
            raise ValueError(
                "The correlation distance needs at least 3 channels in a pattern, but none "
                f'has more than {largest}. Pass distance="crossnobis", or more channels.'
            )
        if self._distance == "crossnobis":
            check_memory(
                48.0 * largest**2,
                f"The covariance of a pattern of {plural(largest, 'value')}",
                "Pass roi or searchlight, or pick fewer channels.",
            )

    def chunks(self, n_points: int) -> Iterator[np.ndarray]:
        """Yield (n_lines, n_times): the tested times of places, which share a covariance."""
        layout = self._patterns.study.layout
        points: np.ndarray = np.arange(np.prod(layout.shape)).reshape(layout.shape)
        lines: np.ndarray = points.reshape(-1, 1)
        if "time" in layout.dims:
            lines = np.moveaxis(points, layout.dims.index("time"), -1)
            lines = lines.reshape(-1, lines.shape[-1])
        tested = self.scope.tested[lines]
        for alike in members(joint_codes(*tested.T)):
            if (times := tested[alike[0]]).any():
                step = max(n_points // int(times.sum()), 1)
                for start in range(0, len(alike), step):
                    yield lines[alike[start : start + step]][:, times]

    def distances(self, subject: int, points: np.ndarray) -> np.ndarray:
        """Return (points.size, n_pairs), with NaN where the subject has none."""
        pairs = self.pairs[subject]
        found = np.full((*points.shape, pairs.sum()), np.nan)
        for lines in self._batches(subject, points):
            checkpoint()
            found[lines] = self._of_lines(subject, points[lines])
        if pairs.all():
            return found.reshape(points.size, -1)
        whole = np.full((points.size, len(pairs)), np.nan)
        whole[:, pairs] = found.reshape(points.size, -1)
        return whole

    def _batches(self, subject: int, points: np.ndarray) -> Iterator[np.ndarray]:
        """Group the lines that a subject has by the size of their patterns."""
        patterns = self._patterns
        sizes = np.diff(patterns.channels[subject].indptr)[
            points[:, 0] % patterns.n_places
        ]
        n_trials = patterns.study.subjects[subject].n_trials
        for alike in members(sizes):
            if size := int(sizes[alike[0]]):
                step = max(
                    _BATCH_VALUES // (points.shape[1] * size * max(n_trials, size)), 1
                )
                yield from np.split(alike, range(step, len(alike), step))

    def _of_lines(self, subject: int, points: np.ndarray) -> np.ndarray:
        values = self._patterns.read(subject, points.ravel())
        values = values.reshape(*points.shape, *values.shape[1:])
        if self._distance == "crossnobis":
            return distances.crossnobis(values, self._cells[subject])
        if len(set(self._patterns.study.subjects[subject].layout.channel_types)) > 1:
            for line, place in zip(
                values, points[:, 0] % self._patterns.n_places, strict=True
            ):
                _to_one_scale(line, self._patterns.sensor_types(subject, place))
        measure = getattr(distances, self._distance)
        return measure(values, self._cells[subject])

    def sample(self, model: GroupModel) -> SubjectSample:
        """Describe the subjects."""
        sample = model.describe(self._patterns.study)
        has_places = self._patterns.asked.kind != "all"
        return sample if has_places else replace(sample, roi=None, n_present=None)


def _check_room_for_pairs(n_conditions: int, patterns: Patterns) -> None:
    """The smallest chunk holds all times of one place, in all subjects."""
    study = patterns.study
    n_times = len(study.layout.coords.get("time", [0]))
    per_pair = n_times * (4 * len(study.subjects) + _MEASURING) + _RELABELLING
    check_memory(
        per_pair * n_conditions * (n_conditions - 1) / 2,
        f"The distances between {n_conditions:,} conditions",
        "Check that condition names the stimuli and not the trials. Otherwise merge "
        "conditions, or crop or decimate the data.",
    )


def _to_one_scale(line: np.ndarray, types: np.ndarray) -> None:
    """Divide each sensor type by its SD over trials, or one unit would swamp the others."""
    variances = line.var(axis=-1).mean(axis=0)
    pooled = np.bincount(types, variances) / np.bincount(types)
    line /= np.sqrt(np.where(pooled > 0, pooled, 1))[types, np.newaxis]


def _load(run: Run, X: Subjects, asked: SimilarityOptions) -> LoadedStudy:
    def read_columns(trials: Trials) -> dict[Key, Any]:
        if asked.condition is None:
            columns = read_events("condition", trials)
        else:
            columns = read_predictor("condition", asked.condition, trials)
        return columns | read_predictor("blocks", asked.blocks, trials)

    roster = asked.patterns.roster(run, X)
    if roster.between:
        raise ValueError(
            "X holds one average for each subject, but RSA needs each subject's "
            "conditions. Pass epochs, or a list of averages for each subject."
        )
    nan_policy = run.options.nan_policy
    return load_study(roster, read_columns, nan_policy=nan_policy, normalize=None)


def _conditions(
    study: LoadedStudy, models: Mapping[str, Matrix]
) -> tuple[np.ndarray, list[str]]:
    """Return each trial's place among the sorted conditions, and those as text."""
    key, *others = (key for key in study.columns if key[0] == "condition")
    if others:
        raise ValueError(
            "condition must be one column. Join several into one, such as "
            'table["face"] + "/" + table["view"].'
        )
    variable = encode(study.columns[key], label(key), "discrete", "")
    levels = np.array(variable.levels)
    order = np.argsort(levels)
    conditions = list(map(label_text, levels[order].tolist()))
    categories = study.columns[key][0].categories
    is_ambiguous = levels.dtype.kind == "U" or categories is not None
    if is_ambiguous and any(model.labels is None for model in models.values()):
        warn_of_unclear_order(conditions, categories)
    return np.argsort(order)[variable.values], conditions
