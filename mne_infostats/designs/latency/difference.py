"""Compares the latencies of two grand averages, by resampling subjects."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any, NamedTuple

import mne
import numpy as np
from scipy import special

from ...checks.duplicates import find_copies
from ...engine.schedule import as_seed
from ...inputs.recordings.readers import Reader
from ...inputs.recordings.selection import Selection
from ...inputs.space.layout import Layout
from ...inputs.subjects.groups import check_same_pairs, in_pairs, read_groups
from ...inputs.subjects.members import repeated_subjects
from ...inputs.subjects.study import Study
from ...measures.latency import fractional_area, fractional_peak
from ...results.latency import LatencyDifference
from ...results.result import StatResult, parts_of
from ...utils.arrays import mean_of_present
from ...utils.messages import AssumptionWarning, listing, warn
from ...utils.types import LatencyMeasure, Polarity, Rng
from ...utils.validation import check_literals, check_share
from .deflection import warn_if_unclear

_N_BOOTSTRAPS = 2000
_MIN_SUBJECTS = 5
_SIGNS = {"positive": 1, "negative": -1}


@dataclass(frozen=True, kw_only=True)
class LatencyOptions:
    """The options of `compare_latencies`."""

    measure: LatencyMeasure
    fraction: float
    polarity: Polarity
    paired: bool
    picks: Any
    tmin: float | None
    tmax: float | None
    ci: float

    def __post_init__(self) -> None:
        check_literals(self)
        check_share("ci", self.ci)
        if self.fraction != 1 or self.measure != "peak":
            check_share("fraction", self.fraction)
        if isinstance(self.picks, Mapping) and set(self.picks) != {"a", "b"}:
            raise ValueError(
                f'As a dict, picks needs the keys "a" and "b", got {list(self.picks)}.'
            )

    def selection(self, side: str) -> Selection:
        """Return the channels and times of one side."""
        picks = self.picks[side] if isinstance(self.picks, Mapping) else self.picks
        return Selection(picks, self.tmin, self.tmax)


class _Courses(NamedTuple):
    values: np.ndarray
    """Shape (n_subjects, n_times), counted from no effect; NaN for an absent subject."""
    times: np.ndarray
    subjects: list[str | None] | None = None


def latency_difference(
    a: Any, b: Any, asked: LatencyOptions, rng: Rng
) -> LatencyDifference:
    """Run `compare_latencies`."""
    a, b = in_pairs([a, b]) if asked.paired else (a, b)
    sides = [
        _read(given, asked.selection(name), name)
        for name, given in (("a", a), ("b", b))
    ]
    values = _usable_subjects(sides[0], sides[1], asked.paired)
    for name, own in zip("ab", values, strict=True):
        if copies := find_copies(own):
            warn(
                f"{len(copies)} of the {len(own)} waveforms of {name} repeat others, so the "
                "interval is too narrow. Pass each subject once.",
                AssumptionWarning,
            )
    sizes, generator = list(map(len, values)), np.random.default_rng(as_seed(rng))
    weights = [
        generator.multinomial(n, np.full(n, 1 / n), _N_BOOTSTRAPS) / n for n in sizes
    ]
    latencies, signs = [], []
    for name, own, side, drawn in zip("ab", values, sides, weights, strict=True):
        mean = own.mean(axis=0)
        largest = np.sign(mean[np.abs(mean).argmax()])
        signs.append(_SIGNS[asked.polarity] if asked.polarity else largest)
        curves = signs[-1] * np.vstack(
            [mean, (weights[0] if asked.paired else drawn) @ own]
        )
        warn_if_unclear(name, signs[-1] * own, curves, asked.measure, asked.polarity)
        measure = fractional_area if asked.measure == "area" else fractional_peak
        latencies.append(
            np.interp(measure(curves, asked.fraction), np.arange(len(mean)), side.times)
        )
    if signs[0] != signs[1] and not isinstance(asked.picks, Mapping):
        warn(
            "The largest deflections of a and b have opposite signs, so they may be different "
            "components. Pass polarity, or choose tmin and tmax so that they hold only one.",
            AssumptionWarning,
        )
    terms = (
        [latencies[0] - latencies[1]] if asked.paired else [latencies[0], -latencies[1]]
    )
    return _summarize(np.array(terms), np.array(sizes[: len(terms)]), asked.ci)


def _summarize(terms: np.ndarray, sizes: np.ndarray, ci: float) -> LatencyDifference:
    """Take percentiles of a sum of independent terms, each observed and then resampled.

    With few subjects they are too narrow (Hesterberg 2015). So each term regains the variance
    that resampling loses, and the level follows t with Welch's degrees of freedom.
    """
    observed = terms[:, 0].sum()
    errors = (terms[:, 1:] - terms[:, :1]) * np.sqrt(sizes / (sizes - 1))[:, np.newaxis]
    variances = errors.var(axis=1) + 1e-30
    df, draws = (
        variances.sum() ** 2 / np.sum(variances**2 / (sizes - 1)),
        observed + errors.sum(axis=0),
    )
    tail = special.ndtr(special.stdtrit(df, (1 - ci) / 2))
    low, high = np.quantile(draws, [tail, 1 - tail])
    # The level at which that interval would just reach 0.
    share = (1 + min(np.sum(draws <= 0), np.sum(draws >= 0))) / (1 + len(draws))
    p = min(2 * special.stdtr(df, special.ndtri(share)), 1)
    return LatencyDifference(float(observed), float(low), float(high), float(p))


def _usable_subjects(a: _Courses, b: _Courses, paired: bool) -> list[np.ndarray]:
    present = [np.isfinite(side.values).all(axis=1) for side in (a, b)]
    if paired:
        if len(a.values) != len(b.values):
            raise ValueError(
                f"paired=True needs the same subjects in the same order, but a has {len(a.values)} "
                f"and b has {len(b.values)}. For two groups, pass paired=False."
            )
        if a.subjects and b.subjects:
            check_same_pairs(a.subjects + b.subjects, 2)
        present = [present[0] & present[1]] * 2
    everyone = (a.subjects or []) + ([] if paired else b.subjects or [])
    if repeated := repeated_subjects(everyone):
        warn(
            f"Several waveforms are of one subject ({listing(repeated)}), but are resampled as "
            "independent. Pass each subject once, and conditions with paired=True.",
            AssumptionWarning,
        )
    if (fewest := min(map(np.sum, present))) < _MIN_SUBJECTS:
        raise ValueError(
            f"Resampling needs {_MIN_SUBJECTS} subjects with these picks, got {fewest}."
        )
    if not all(map(np.all, present)):
        mne.utils.logger.info(
            f"Using the {listing(map(np.sum, present))} subjects with these picks"
        )
    return [side.values[has] for side, has in zip((a, b), present, strict=True)]


def _read(given: Any, selection: Selection, name: str) -> _Courses:
    courses = (_of_result if isinstance(given, StatResult) else _of_averages)(
        given, selection, name
    )
    if len(courses.times) < 3:
        raise ValueError(
            f"A latency needs at least 3 times, but {name} has {len(courses.times)}."
        )
    return courses


def _of_averages(given: Any, selection: Selection, name: str) -> _Courses:
    are_averages = isinstance(given, list | tuple) and all(
        isinstance(x, mne.Evoked) for x in given
    )
    if not are_averages and not isinstance(given, Study):
        raise TypeError(
            f"{name} must be a result, a Study, or a list with an Evoked for each "
            "subject."
        )
    study = read_groups([given], Reader(selection))[0]
    if study.layout.dims != ("time", "space"):
        raise ValueError(
            f"{name} must hold time courses, not {listing(study.layout.dims)}."
        )
    values = study.read(np.arange(np.prod(study.layout.shape))).T
    return _Courses(
        _mean_over_space(
            values.reshape(len(values), *study.layout.shape),
            study.layout.channel_types,
            name,
        ),
        study.layout.coords["time"],
        list(study.row_ids),
    )


def _of_result(result: StatResult, selection: Selection, name: str) -> _Courses:
    layout, arrays, description = parts_of(result)
    effects = arrays.get("subject_effects")
    if effects is None or effects.shape[1:] != layout.shape or layout.dims[0] != "time":
        raise ValueError(
            f"{name} must hold one effect of each subject over time, as a one-sample, paired or "
            "RFX result does for time courses and a term of one column. Otherwise, pass a "
            "list of Evoked."
        )
    if description.method.subject_groups:
        raise ValueError(
            f"{name} compares two groups. Test each on its own, and pass paired=False."
        )
    times = layout.coords["time"]
    effects = effects.reshape(len(effects), len(times), -1)
    places = _places(layout, selection, name) if len(layout.dims) > 1 else np.arange(1)
    window = selection.times(times, np.diff(times).min(initial=1))
    window = window[
        np.isfinite(effects[:, window][..., places]).any(axis=(0, 2))
    ]  # not a baseline
    # Information has no unit, so its channels may be of any type.
    types = (
        layout.channel_types[places]
        if description.method.in_signal_units and layout.info
        else np.empty(0)
    )
    values = _mean_over_space(effects[:, window][..., places], types, name)
    subjects = description.sample.subject_ids
    return _Courses(values - description.quantities.no_effect, times[window], subjects)


def _places(layout: Layout, selection: Selection, name: str) -> np.ndarray:
    picks, everything = selection.picks, np.arange(layout.shape[-1])
    if picks is None or isinstance(picks, slice):
        return everything[picks or slice(None)]
    names = [layout.name(place) for place in layout.space]
    found: list[int] = []
    is_edge = isinstance(picks, tuple) and layout.element == "edge"
    for pick in [picks] if is_edge or np.isscalar(picks) else picks:
        if isinstance(pick, Integral) and 0 <= int(pick) < len(names):
            found.append(int(pick))
        elif layout.name(pick) in names:
            found.append(names.index(layout.name(pick)))
        elif pick in list(layout.channel_types):
            found += everything[layout.channel_types == pick].tolist()
        else:
            raise ValueError(
                f"picks names {pick!r}, but {name} has {listing(names, 12)}."
            )
    return np.array(found)


def _mean_over_space(values: np.ndarray, types: np.ndarray, name: str) -> np.ndarray:
    if len(set(types)) > 1 and set(types) & {"mag", "grad"}:
        raise ValueError(
            f"{name} would average channels of different units. Pass picks."
        )
    return mean_of_present(values, -1)
