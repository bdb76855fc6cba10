"""Which channels form each pattern: all of them, a region's, or a searchlight's.

A pattern is the values of several channels at one time and frequency. Its place is its
region or its searchlight's centre; all channels together have one place, and no axis for it.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Any, Literal

import mne
import numpy as np
from scipy import sparse

from ...checks.evidence import Survey
from ...inputs.space.adjacency import point_links
from ...inputs.space.channel_sets import ChannelSet
from ...inputs.space.coverage import (
    MIN_SUBJECTS,
    Coverage,
    covered_space,
    exclusion_mask,
)
from ...inputs.space.layout import Layout
from ...inputs.space.positions import HEAD_REACH
from ...inputs.space.regions import by_region, without_dead_channels
from ...inputs.subjects.loaded import LoadedStudy
from ...inputs.subjects.roster import Roster
from ...inputs.types import Subjects
from ...utils.arrays import members
from ...utils.messages import listing, plural, warn
from ...utils.threads import checkpoint
from ...utils.types import Regions, Searchlight
from ..options import Options
from ..run import Run
from ..scope import Scope

_BATCH_VALUES = 2**18


@dataclass(frozen=True)
class PatternOptions:
    """The options `roi` and `searchlight`, checked before any data are read."""

    roi: Regions = None
    searchlight: Searchlight = None

    def __post_init__(self) -> None:
        given = self.searchlight
        if isinstance(given, bool | np.bool_):
            object.__setattr__(self, "searchlight", bool(given) or None)
        elif given is not None and not (
            isinstance(given, Real) and 0 < float(given) < HEAD_REACH
        ):
            raise ValueError(
                "searchlight must be True, for each point with its neighbours, or a "
                f"radius in m, such as 0.04; got {given!r}."
            )
        if self.roi is not None and self.searchlight is not None:
            raise ValueError("Pass roi or searchlight, but not both.")

    @property
    def kind(self) -> Literal["all", "regions", "searchlight"]:
        """What a pattern is made of."""
        if self.searchlight is not None:
            return "searchlight"
        return "all" if self.roi is None else "regions"

    @property
    def radius(self) -> float | None:
        """A searchlight's radius in m, if it has one."""
        given = self.searchlight
        return None if given is None or given is True else float(given)

    def applied(self, options: Options) -> Options:
        """Return the options to `start` with: a map without space has no neighbours in it."""
        if self.kind != "all" or options.adjacency is False:
            return options
        return replace(options, adjacency=None)

    def roster(self, run: Run, X: Subjects) -> Roster:
        """Find the subjects. Only searchlights need all of them in one space."""
        return run.roster(X, by_region=self.kind != "searchlight")


@dataclass(frozen=True)
class Patterns:
    """The patterns of a study's subjects, and the map that has a point for each."""

    asked: PatternOptions
    study: LoadedStudy
    """Its space is the places."""
    layout: Layout
    """The map's axes: the study's, without space if all channels are one pattern."""
    channels: list[sparse.csr_array]
    """For each subject, its own channels at each place: (n_places, n_channels)."""
    source: LoadedStudy
    """The study whose space is the channels, without the subjects who have no region."""

    @classmethod
    def of_study(
        cls, study: LoadedStudy, asked: PatternOptions, adjacency: Any = None
    ) -> "Patterns":
        """Lay out the patterns. A subject's absent, bad or dead channels are in none."""
        if "space" not in study.layout.dims:
            raise ValueError(
                "A pattern is made of channels, but the data have no axis of space. "
                "Pass arrays of the shape (n_trials, n_times, n_channels)."
            )
        if asked.kind == "searchlight":
            placed = _with_live_channels(study)
            lights = _searchlights(study.layout, asked.radius, adjacency)
            channels = [_own_lights(lights, one) for one in placed.channel_sets]
        else:
            placed = _over_regions(study, asked.roi)
            channels = _bundles(placed)
            stays = np.isin(study.places_in_x, placed.places_in_x)
            study = study if stays.all() else study.of_subjects(stays)
        layout = _without_space(placed.layout) if asked.kind == "all" else placed.layout
        return cls(
            asked, placed, replace(layout, signals=study.layout), channels, study
        )

    @property
    def n_places(self) -> int:
        """The number of patterns at each time and frequency."""
        return self.study.layout.shape[-1]

    @cached_property
    def present(self) -> np.ndarray:
        """Which subject has a pattern at which place, shape (n_subjects, n_places)."""
        return np.array([np.diff(table.indptr) > 0 for table in self.channels])

    def testable(self, minimum: int = MIN_SUBJECTS) -> np.ndarray:
        """Return a flat mask of the points that `minimum` subjects have, or else all."""
        everyone = np.zeros(len(self.channels), int)
        covered = covered_space(self.study, Coverage(everyone, minimum))
        broken = np.array([self._broken(k) for k in range(len(everyone))]) & covered
        usable = covered & ~broken.any(axis=0)
        if not usable.any():
            raise ValueError(
                "Nothing is left to test: all patterns are flat or hold NaN or inf."
            )
        if broken.any():
            culprits = np.array(self.study.names)[broken.any(axis=(1, 2))]
            warn(
                f"Left out {plural(int(broken.any(axis=0).sum()), 'point')} with flat data, "
                f"NaN or inf in {listing(culprits, 4)}; their p-values are NaN. A channel "
                "marked as bad is left out for that subject alone."
            )
        return usable.ravel()

    def _broken(self, subject: int) -> np.ndarray:
        """Mask the patterns that hold NaN or inf, or are all flat: (n_outer, n_places)."""
        table = self.channels[subject].astype(np.int32)
        low, high = self.study.subjects[subject].extremes()
        finite = (np.isfinite(low) & np.isfinite(high)).all(axis=1)
        n_gaps, n_varying = (
            (table @ mask.reshape(-1, table.shape[1]).T).T
            for mask in (~finite, (low < high).any(axis=1))
        )
        return ((n_gaps > 0) | (n_varying == 0)) & self.present[subject]

    def scope(self, options: Options, minimum: int = MIN_SUBJECTS) -> Scope:
        """Choose the tested points of the map, and link them."""
        return self.connect(options, self.layout, self.testable(minimum))

    def connect(self, options: Options, layout: Layout, usable: np.ndarray) -> Scope:
        """Link the usable points of this map, or of one with further axes before it."""
        options = self.asked.applied(options)
        excluded = exclusion_mask(options.exclude, layout.shape)
        selection = self.study.selection
        return Scope.connect(options, layout, selection, usable & ~excluded, excluded)

    def channels_at(self, subject: int, place: int) -> np.ndarray:
        """Return a pattern's channels, as positions in the subject's own space."""
        table = self.channels[subject]
        return table.indices[table.indptr[place] : table.indptr[place + 1]]

    def read(self, subject: int, points: np.ndarray) -> np.ndarray:
        """Return a new array of patterns of one size: (n_points, n_values, n_trials).

        A channel's values stand together if it has several, as complex data do.
        """
        rows, signals = self.rows(subject, points), self.study.subjects[subject]
        return signals.read(rows.ravel()).reshape(len(points), -1, signals.n_trials)

    def rows(self, subject: int, points: np.ndarray) -> np.ndarray:
        """Return the subject's own points in patterns of one size: (n_points, n_channels)."""
        table = self.channels[subject]
        outer, places = np.divmod(points, self.n_places)
        size = len(self.channels_at(subject, places[0]))
        own = table.indices[table.indptr[places, np.newaxis] + np.arange(size)]
        return outer[:, np.newaxis] * table.shape[1] + own

    def owns(self, subject: int, points: np.ndarray) -> np.ndarray:
        """Mask the `rows` that a pattern stands for: all, but only a searchlight's centre."""
        rows = self.rows(subject, points)
        if self.asked.kind != "searchlight":
            return np.ones(rows.shape, bool)
        centres = self.study.channel_sets[subject].members[points % self.n_places]
        return rows % self.channels[subject].shape[1] == centres

    @property
    def shares_space(self) -> bool:
        """Whether subjects' signals can be aligned, which unmorphed sources cannot."""
        first = self.source.layout
        return first.named_space or all(
            np.array_equal(signals.layout.space, first.space)
            for signals in self.source.subjects
        )

    def survey(self, tested: np.ndarray) -> Survey:
        """Let the checks sample single channels of the tested patterns."""
        if not self.shares_space:
            return Survey.of(self.study, tested)
        shape = -1, self.source.layout.shape[-1]
        used, broken = np.zeros((2, np.prod(self.source.layout.shape)), bool)
        for one, table in zip(self.source.channel_sets, self.channels, strict=True):
            inside = (table.T @ tested.reshape(-1, self.n_places).T).T
            gaps = ~np.isfinite(one.signals.extremes()).all(axis=(0, 2))
            for mask, own in ((used, inside), (broken, gaps.reshape(inside.shape))):
                mask.reshape(shape)[:, one.present] |= own[
                    :, one.members[one.present, 0]
                ]
        if not np.any(used & ~broken):
            return Survey.of(self.study, tested)
        return Survey.of(self.source, used & ~broken)

    def batches(
        self, subject: int, tested: np.ndarray, n_values: int = _BATCH_VALUES
    ) -> Iterator[np.ndarray]:
        """Split the flat points of a mask that a subject has into batches for `read`."""
        signals, points = self.study.subjects[subject], np.flatnonzero(tested)
        sizes = np.diff(self.channels[subject].indptr)[points % self.n_places]
        points, sizes = points[sizes > 0], sizes[sizes > 0]
        for alike in members(sizes) if len(points) else []:
            per_point = int(sizes[alike[0]]) * signals.n_features * signals.n_trials
            step = max(n_values // per_point, 1)
            for start in range(0, len(alike), step):
                checkpoint()
                yield points[alike[start : start + step]]

    def sensor_types(self, subject: int, place: int) -> np.ndarray:
        """Code each value of a pattern by its sensor type, and so by its unit."""
        signals, own = self.study.subjects[subject], self.channels_at(subject, place)
        types = signals.layout.channel_types
        kinds = types[own] if len(types) else np.zeros(len(own))
        return np.unique(kinds, return_inverse=True)[1].repeat(signals.n_features)


def _live_channels(study: LoadedStudy) -> list[np.ndarray]:
    every = [np.arange(signals.layout.shape[-1]) for signals in study.subjects]
    return without_dead_channels(study, every)


def _with_live_channels(study: LoadedStudy) -> LoadedStudy:
    channel_sets = [
        replace(one, members=np.where(np.isin(one.members, live), one.members, -1))
        for one, live in zip(study.channel_sets, _live_channels(study), strict=True)
    ]
    return replace(study, channel_sets=channel_sets)


def _over_regions(study: LoadedStudy, roi: Regions) -> LoadedStudy:
    """Return the study over its regions, or over one that holds all channels."""
    if roi is not None:
        return by_region(study, roi, "multivariate")
    channel_sets = []
    for number, live in enumerate(_live_channels(study)):
        if not len(live):
            raise ValueError(
                f"No channel of {study.names[number]} is left: all that picks selects are "
                "bad, absent, flat or NaN. Leave out this subject."
            )
        channel_sets.append(
            ChannelSet(number, study.subjects[number], live[np.newaxis])
        )
    coords = {**study.layout.coords, "space": np.array(["all channels"])}
    layout = Layout("array", coords, tstep=study.layout.tstep, element="region")
    return replace(study, channel_sets=channel_sets, layout=layout)


def _without_space(layout: Layout) -> Layout:
    """Drop the axis of the one region, unless no other would be left."""
    coords = {dim: values for dim, values in layout.coords.items() if dim != "space"}
    return Layout("array", coords, tstep=layout.tstep) if coords else layout


def _bundles(study: LoadedStudy) -> list[sparse.csr_array]:
    """Join each subject's channel sets, which hold its regions of one size each."""
    tables = [
        sparse.lil_array((study.layout.shape[-1], signals.layout.shape[-1]), dtype=bool)
        for signals in study.subjects
    ]
    for one in study.channel_sets:
        for place in np.flatnonzero(one.present):
            tables[one.subject][place, one.members[place]] = True
    return [table.tocsr() for table in tables]


def _searchlights(
    layout: Layout, radius: float | None, adjacency: Any
) -> sparse.csr_array:
    """Return each centre with the parts of space around it: (n_space, n_space)."""
    sources = isinstance(adjacency, mne.SourceSpaces)
    if radius is not None and not sources and layout.info is None:
        raise ValueError(
            "A searchlight's radius needs positions: pass MNE's objects with a montage, "
            "or the source space as adjacency=src. Or pass searchlight=True."
        )
    # False and "separate" are about clusters alone, as is a matrix beside a radius.
    if not sources and (radius is not None or isinstance(adjacency, bool | str)):
        adjacency = None
    space = replace(layout, coords={"space": layout.space})
    links = point_links(adjacency, space, max_distance=radius)[1]
    if not links.nnz:
        raise ValueError(
            "No searchlight holds more than its centre. Pass a radius in m that reaches "
            "other channels, or the neighbours as a matrix in adjacency."
        )
    return sparse.csr_array(links + sparse.eye_array(links.shape[0], dtype=bool))


def _own_lights(lights: sparse.csr_array, one: ChannelSet) -> sparse.csr_array:
    """Renumber searchlights by a subject's channels. It has none where it lacks the centre."""
    own, n_own = one.members[:, 0], one.signals.layout.shape[-1]
    if np.array_equal(own, np.arange(n_own)):
        return lights
    centres, around = lights.nonzero()
    has = (own[centres] >= 0) & (own[around] >= 0)
    entries = np.ones(has.sum(), bool), (centres[has], own[around[has]])
    return sparse.csr_array(entries, shape=(len(own), n_own))
