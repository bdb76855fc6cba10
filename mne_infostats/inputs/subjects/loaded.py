"""Reads all subjects of a study, one at a time, with their predictors."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Any, cast

import numpy as np
import pandas as pd

from ...utils.messages import listing, plural, warn
from ...utils.threads import map_in_threads
from ...utils.types import NanPolicy
from ...utils.validation import check_choice
from ..predictors.columns import Column
from ..predictors.lookup import Key, Trials, label
from ..recordings.readers import Reader
from ..recordings.recording import Recording
from ..recordings.selection import Selection
from ..recordings.signals import Normalize, Signals
from ..space.channel_sets import ChannelSet
from ..space.layout import Layout, merge
from .condition_means import ConditionMeans, column_values
from .join import Remaining
from .provenance import Provenance
from .roster import Roster

NO_OMITTED_SAMPLES = (
    'nan_policy="omit-samples" needs anova_cluster_test, or regression_cluster_test under RFX '
    "without items. For this test, interpolate the missing samples, or drop their trials."
)

_NEVER_TESTED = ("z", "blocks", "items", "train", "test")

ReadColumns = Callable[[Trials], dict[Key, Column]]


@dataclass(frozen=True)
class LoadedStudy:
    """Subjects on common axes. Trials are numbered through all of them."""

    subjects: list[Signals]
    names: list[str]
    layout: Layout
    channel_sets: list[ChannelSet]
    columns: dict[Key, list[Column]]
    between: bool
    """Whether the "trials" are one average per subject."""
    selection: Selection
    """The channels, times and frequencies that were read, with channels by name."""
    n_omitted: int = 0
    tables: Sequence[pd.DataFrame | None] = ()
    """All that is known of the trials, in the same parts as `columns`."""
    omits_samples: bool = False
    means: ConditionMeans | None = None
    identifiers: Sequence[str | None] = ()
    row_ids: Sequence[str | None] = ()
    """In a contrast, the subject that each observation names."""
    repeated: Sequence[str] = ()
    """Those who count as several subjects."""
    provenance: Provenance = Provenance()
    listed: Sequence[str | None] = ()
    """The identifiers of all subjects of X, also of those who were left out."""
    numbers: Sequence[int] = ()
    """Each subject's place among those."""
    remaining: Remaining = Remaining()
    """The places of the `listed` among those that `read_study` found."""
    regions: list[dict[str, list[Any]]] | None = None
    """For edges between regions, each subject's channels in each region."""

    @property
    def places_in_x(self) -> Sequence[int]:
        """Each subject's place in the lists that the user passed."""
        return self.numbers or range(len(self.subjects))

    def of_subjects(self, stays: np.ndarray) -> "LoadedStudy":
        """Return the study of the subjects in a mask, and record who was left out."""

        def chosen(values: Sequence[Any]) -> list[Any]:
            return list(compress(values, stays))

        # Averages share one column and one table, and other subjects each have their own.
        if self.between:
            columns = {key: [one.take(stays)] for key, (one,) in self.columns.items()}
            tables = [None if one is None else one[stays] for one in self.tables]
        else:
            columns = {key: chosen(parts) for key, parts in self.columns.items()}
            tables = chosen(self.tables)
        renumbered, names = (
            np.cumsum(stays) - 1,
            zip(self.identifiers, self.names, strict=True),
        )
        gone = [one or name for one, name in compress(names, ~stays)]
        return replace(
            self,
            subjects=chosen(self.subjects),
            names=chosen(self.names),
            identifiers=chosen(self.identifiers),
            numbers=chosen(self.places_in_x),
            channel_sets=[
                replace(one, subject=int(renumbered[one.subject]))
                for one in self.channel_sets
                if stays[one.subject]
            ],
            columns=columns,
            tables=tables,
            means=self.means and self.means.of_subjects(stays),
            provenance=self.provenance.without(gone),
        )

    @cached_property
    def bounds(self) -> np.ndarray:
        """Subject ``k`` has the trials from ``bounds[k]`` up to ``bounds[k + 1]``."""
        return np.cumsum([0, *(subject.n_trials for subject in self.subjects)])

    @property
    def subject_of_trial(self) -> np.ndarray:
        """Each trial's subject."""
        return np.repeat(np.arange(len(self.subjects)), np.diff(self.bounds))

    @cached_property
    def owners(self) -> np.ndarray:
        """Each channel set's subject, ascending."""
        return np.array([channel_set.subject for channel_set in self.channel_sets])

    @cached_property
    def present(self) -> np.ndarray:
        """Which channel set has which part of space, shape (n_sets, n_space)."""
        return np.array([channel_set.present for channel_set in self.channel_sets])

    @cached_property
    def subjects_present(self) -> np.ndarray:
        """Which subject has which part of space, shape (n_subjects, n_space)."""
        has = np.zeros((len(self.subjects), self.layout.shape[-1]), bool)
        np.logical_or.at(has, self.owners, self.present)
        return has

    @cached_property
    def whole_table(self) -> pd.DataFrame:
        """The columns that all `tables` have, over all trials."""
        tables = [t for t in self.tables if t is not None and t.columns.is_unique]
        if not tables or len(tables) < len(self.tables):
            return pd.DataFrame()
        return pd.concat(tables, join="inner", ignore_index=True)

    def read(self, points: np.ndarray) -> np.ndarray:
        """Return the first feature at flat points, (n_points, n_trials); NaN where absent."""
        values = np.full((len(points), self.bounds[-1]), np.nan)
        for channel_set in self.channel_sets:
            if (rows := channel_set.has(points)).any():
                trials = slice(*self.bounds[channel_set.subject :][:2])
                values[rows, trials] = channel_set.read(points[rows])[:, 0]
        return values

    def channels_by_region(self) -> list[dict[str, list[Any]]]:
        """Return each subject's channels in each region."""
        if self.regions is not None:
            return self.regions
        found: list[dict[str, list[Any]]] = [{} for _ in self.subjects]
        for channel_set in self.channel_sets:
            for place in np.flatnonzero(channel_set.present):
                channels = found[channel_set.subject].setdefault(
                    str(self.layout.space[place]), []
                )
                channels += channel_set.signals.layout.space[
                    channel_set.members[place]
                ].tolist()
        return found


def load_study(
    roster: Roster,
    read_columns: ReadColumns,
    *,
    nan_policy: str,
    normalize: Normalize | None,
    value_size: int = 8,
    arrange: Callable[[Recording], Recording] | None = None,
    can_omit_samples: bool = False,
    shows: Callable[[Key], bool] | None = None,
    wanted: Callable[[Trials], np.ndarray] | None = None,
) -> LoadedStudy:
    """Read each subject once, and drop the trials whose predictors are missing.

    `value_size` is the bytes that a prepared value takes. `arrange` may change each
    recording before it is normalised. Raw means are kept by the predictors that it `shows`,
    which are the tested ones. A subject's recordings become a further column of ``blocks``,
    unless a tested predictor differs only between them. Only the `wanted` trials are read.
    """
    check_choice("nan_policy", nan_policy, NanPolicy)
    if (omits := nan_policy == "omit-samples") and not can_omit_samples:
        raise ValueError(NO_OMITTED_SAMPLES)
    tables = _Tables(read_columns, nan_policy, shows, wanted)
    numbers = np.arange(len(roster.members))
    if roster.between:
        numbers = numbers[tables.add(roster.observations())]

    means = None
    if shows and not roster.between:
        means = ConditionMeans(shows, len(numbers), roster.reader.store)

    def read(number: int) -> Signals | None:
        recording = roster.read(number)
        if not roster.between:
            trials = roster.trials(number, recording)
            keep = tables.add(trials, roster.recordings_of_trials(number))
            if not keep.any():
                return None
            recording = recording.keep_trials(keep)
        if means:
            means.add(
                recording, {key: parts[-1] for key, parts in tables.columns.items()}
            )
        recording = arrange(recording) if arrange else recording
        expect(roster.reader, recording, len(numbers), value_size)
        return Signals(recording, normalize, roster.reader.store, omits)

    found = {k: signals for k in numbers.tolist() if (signals := read(k)) is not None}
    if not found:
        raise ValueError(tables.lacking[0])
    roster.report_doubts()
    members = [roster.members[number] for number in found]
    study = align(list(found.values()), [m.name for m in members], roster.reader)
    left_out = [m for k, m in enumerate(roster.members) if k not in found]
    if tables.lacking:
        warn(
            f"Left out {listing(member.name for member in left_out)}, in whom a predictor "
            "is missing in every trial."
        )
    if tables.omitted and roster.between:
        warn(
            f"Dropped {plural(len(left_out), 'observation')} with a missing predictor: "
            f"{listing(member.name for member in left_out)}."
        )
    elif tables.omitted:
        warn(
            f"Dropped {plural(sum(tables.omitted.values()), 'trial')} with a missing "
            f"predictor: {listing(f'{n} in {s}' for s, n in tables.omitted.items())}."
        )
    return replace(
        study,
        columns=tables.columns | tables.recording_blocks(),
        between=roster.between,
        tables=tables.metadata,
        omits_samples=omits,
        means=means,
        identifiers=[member.identifier for member in members],
        n_omitted=sum(tables.omitted.values()),
        repeated=roster.repeated(),
        listed=roster.identifiers,
        numbers=list(found),
        remaining=roster.remaining,
        provenance=roster.provenance(found),
    )


def align(subjects: list[Signals], names: list[str], reader: Reader) -> LoadedStudy:
    """Put subjects on common axes."""
    names_of = [
        s.layout.nodes or (s.layout.info.ch_names if s.layout.info else [])
        for s in subjects
    ]
    known = {name for channels in names_of for name in channels}
    wanted = reader.selection.names
    unknown = [name for name in wanted if name not in known]
    if unknown and (len(unknown) < len(wanted) or not any(s.n_rows for s in subjects)):
        raise ValueError(
            f"picks names {listing(map(repr, unknown))}, but no subject has such a "
            f"channel. The first has {listing(names_of[0], 12)}."
        )
    map_in_threads(Signals.extremes, subjects, reader.n_jobs)  # every test needs them
    layout, places = merge([subject.layout for subject in subjects])
    channel_sets = [
        ChannelSet(k, signals, places[k, :, np.newaxis])
        for k, signals in enumerate(subjects)
    ]
    return LoadedStudy(
        subjects, names, layout, channel_sets, {}, False, reader.selection
    )


def expect(
    reader: Reader, recording: Recording, n_subjects: int, value_size: int
) -> None:
    """Tell the store how much is coming, if all subjects are like this one."""
    reader.store.expect(
        float(value_size) * n_subjects * len(recording) * recording.columns.size,
        f"A working copy of {plural(n_subjects, 'subject')} of {len(recording)} trials "
        f"× {recording.columns.size:,} values",
    )


class _Tables:
    """Collects the subjects' predictors, without the trials that lack one."""

    def __init__(
        self,
        read_columns: ReadColumns,
        nan_policy: str,
        is_tested: Callable[[Key], bool] | None,
        wanted: Callable[[Trials], np.ndarray] | None,
    ) -> None:
        self._wanted = wanted or (lambda trials: np.ones(trials.n_trials, bool))
        self._is_tested, self._blocks = is_tested, list[np.ndarray]()
        self.lacking: list[str] = []
        """For each subject without a usable trial, what it lacks."""
        self.metadata: list[pd.DataFrame | None] = []
        self._read_columns, self._nan_policy = read_columns, nan_policy
        self.columns: dict[Key, list[Column]] = {}
        self.omitted: dict[str, int] = {}

    def add(self, trials: Trials, recordings: np.ndarray | None = None) -> np.ndarray:
        """Read one subject's predictors, and return the mask of trials to keep."""
        table = self._read_columns(trials)
        if self.columns and set(table) != set(self.columns):
            raise ValueError(
                f"The predictors of {trials.name} are {listing(map(label, table))}, "
                f"but those of the first are {listing(map(label, self.columns))}."
            )
        wanted = self._wanted(trials)
        keep = wanted.copy()
        for key, column in table.items():
            missing = column.missing[wanted]
            if missing.all() or (missing.any() and self._nan_policy == "raise"):
                can_omit = trials.n_subjects > 1 or not missing.all()
                cause = (
                    f"{label(key)} is missing in {missing.sum()} of the "
                    f"{len(missing)} trials of {trials.name}. Fill in the values"
                )
                if self._nan_policy == "raise" or not can_omit:
                    raise ValueError(
                        cause + (', or pass nan_policy="omit".' if can_omit else ".")
                    )
                self.lacking.append(f"{cause}.")
                return np.zeros_like(keep)
            keep &= ~column.missing
        if not keep.any():
            raise ValueError(f"Every trial of {trials.name} lacks some predictor.")
        if recordings is not None:
            apart = self._keeps_apart(table, keep, recordings[keep])
            self._blocks.append(recordings[keep] if apart else 0 * recordings[keep])
        if n_omitted := int(np.sum(wanted & ~keep)):
            self.omitted[trials.name] = n_omitted
        for key, column in table.items():
            self.columns.setdefault(key, []).append(column.take(keep))
        whole = trials.metadata is None or keep.all()
        self.metadata.append(
            trials.metadata if whole else cast(Any, trials.metadata)[keep]
        )
        return keep

    def recording_blocks(self) -> dict[Key, list[Column]]:
        """Return the column of blocks that keeps recordings apart, if any need to be."""
        if not any(np.ptp(codes) for codes in self._blocks):
            return {}
        columns = [Column.parse(codes, "blocks", "") for codes in self._blocks]
        return {("blocks", "recording"): columns}

    def _keeps_apart(
        self, table: dict[Key, Column], keep: np.ndarray, recordings: np.ndarray
    ) -> bool:
        """Whether each tested predictor that varies in a subject does so in a recording."""
        if not np.ptp(recordings):
            return False
        is_tested = self._is_tested or (lambda key: key[0] not in _NEVER_TESTED)
        tested = [one.take(keep) for key, one in table.items() if is_tested(key)]
        if not tested:  # a mean is a question about all recordings together
            return self._is_tested is None
        values = [pd.Series(column_values(column)) for column in tested]
        return all(
            own.nunique() == 1 or own.groupby(recordings).nunique().max() > 1
            for own in values
        )
