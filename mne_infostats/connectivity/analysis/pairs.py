"""Turns a study of nodes into a study of their edges, for the measures about y."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ...designs.information.measured import InformationOptions, InformationStudy
from ...designs.options import Options
from ...designs.run import start
from ...designs.trial_sets import TrialSet, separate_trial_sets
from ...engine.replicates import Estimator, Replicate, Replicates
from ...inputs.recordings.container_methods import look_up
from ...inputs.recordings.time_series import Series
from ...inputs.space.channel_sets import ChannelSet
from ...inputs.space.layout import Layout, edge_array
from ...inputs.subjects.loaded import LoadedStudy
from ...measures.information.design import Design
from ...results.text.information import InformationMethod, MeasureUsed
from ...utils.types import NanPolicy, PredictorType
from ..measures.across_trials import PairInformation
from ..measures.shuffled_senders import Rows
from .region_pairs import EdgeEstimator, PairSet, pair_sets

_LABELS = {
    "ii": "Interaction information",
    "redundancy": "Redundancy",
    "synergy": "Synergy",
    "fit": "Feature-specific transfer",
}
_DEFAULT_DELAY = 0.05  # s


def delay_range(method: str, delays: Any, sfreq: float, n_times: int) -> range:
    """Return the delays in samples; just 0 for a measure that has none."""
    if method not in ("te", "fit"):
        return range(1)
    if delays is None:
        delays = 1 / sfreq, max(_DEFAULT_DELAY, 1 / sfreq)
    if np.shape(delays) != (2,):
        raise ValueError(f"delays must be (shortest, longest) in s, got {delays!r}.")
    shortest, longest = max(round(delays[0] * sfreq), 1), round(delays[1] * sfreq)
    if delays[0] < 0 or not shortest <= longest < n_times:
        raise ValueError(
            f"delays={delays} s must span from 1 to at most {n_times - 1} samples at "
            f"{sfreq:g} Hz."
        )
    return range(shortest, longest + 1)


@dataclass(frozen=True)
class EdgeStudy(InformationStudy):
    """A study of edges, whose channel sets hold the two nodes of each."""

    method: str
    delays: range

    @classmethod
    def over_edges(
        cls, nodes: InformationStudy, method: str, edges: Any, delays: range
    ) -> Self:
        """Take `edges` as positions (seeds, targets) among the study's channels."""
        study = edge_study(nodes.study, np.transpose(edges), method, delays[-1])
        return cls(**{**vars(nodes), "study": study}, method=method, delays=delays)

    def estimator(self, part: TrialSet, design: Design) -> Estimator:
        """Prepare the measure on one part, given the design of all trials."""
        signals, rows, counts = node_signals(part, self.delays)
        return EdgeEstimator(
            self.nulls(signals, self.design_of(part, design), rows), counts
        )

    def nulls(self, signals: np.ndarray, design: Design, rows: Rows) -> list[Any]:
        """Return the measure under each of its nulls. To be observed, it needs just one."""
        return [PairInformation(self.method, signals, design, rows, self.delays)]

    @property
    def label(self) -> str:
        """What figures call the measure."""
        return _LABELS[self.method]

    def describe(self) -> InformationMethod:
        """Name the measure of pairs."""
        used = measure_used(self.study, self.method, self.delays)
        return replace(super().describe(), measure_used=used)


def measure_used(study: LoadedStudy, method: str, delays: range) -> MeasureUsed:
    """Describe a measure whose `delays` are in samples."""
    tstep = study.subjects[0].layout.tstep or 0
    return MeasureUsed(measure=method, delays=[tstep * lag for lag in delays])


def node_signals(
    part: TrialSet, delays: range
) -> tuple[np.ndarray, Rows, np.ndarray | None]:
    """Gather each node of a part once, however many edges it has.

    Return the signals, (n_times, n_nodes, n_trials), and each pair's time and two nodes.
    With regions, also count the pairs of each point.
    """
    study = part.study
    channel_sets = [study.channel_sets[number] for number in part.channel_sets]
    times, edges = np.divmod(part.flat_points, study.layout.shape[-1])
    pairs, counts = [one.members[edges] for one in channel_sets], None
    if isinstance(only := channel_sets[0], PairSet):
        pairs, counts = [only.pairs_of(edges)], only.counts[edges]
        times = np.repeat(times, counts)
    _, first, nodes = np.unique(pairs[0], return_index=True, return_inverse=True)
    signals = []
    for channel_set, own in zip(channel_sets, pairs, strict=True):
        n_times, n_nodes = channel_set.signals.layout.shape
        rows = n_nodes * np.arange(n_times)[:, np.newaxis]
        rows = rows + own.ravel()[first]
        signals.append(channel_set.signals.read(rows.ravel()).reshape(*rows.shape, -1))
    seeds, targets = nodes.reshape(-1, 2).T
    return np.concatenate(signals, -1), (times + delays[-1], seeds, targets), counts


def edge_study(
    study: LoadedStudy, edges: np.ndarray, method: str, skipped: int
) -> LoadedStudy:
    """Return a study of nodes as one of `edges`, without its first `skipped` samples."""
    if study.layout.kind != "evoked" or study.subjects[0].n_features > 1:
        raise TypeError("These measures need Epochs or arrays of real time series.")
    for channel_set in study.channel_sets:
        _refuse_missing_values(channel_set, study.names[channel_set.subject])
    if by_region := study.layout.element == "region":
        channel_sets = pair_sets(study, edges, skipped)
    else:
        channel_sets = [_with_edges(one, edges, skipped) for one in study.channel_sets]
    nodes = study.layout.space
    coords = {
        "time": study.layout.coords["time"][skipped:],
        "space": edge_array(nodes[edges].tolist()),
    }
    layout = Layout(
        "connectivity",
        coords,
        element="edge",
        nodes=nodes.tolist(),
        directed=bool(look_up(method).directed),
        measure=method,
    )
    regions = study.channels_by_region() if by_region else None
    return replace(study, layout=layout, channel_sets=channel_sets, regions=regions)


def _refuse_missing_values(nodes: ChannelSet, name: str) -> None:
    n_channels, used = nodes.signals.layout.shape[-1], nodes.members[nodes.present]
    finite = np.isfinite(nodes.signals.extremes()).reshape(-1, n_channels)
    if not finite[:, used].all():
        raise ValueError(
            f"{name} holds NaN or inf. Mark those channels as bad, or pass picks."
        )


def _with_edges(nodes: ChannelSet, edges: np.ndarray, skipped: int) -> ChannelSet:
    members = nodes.members[edges, 0]
    members[(members < 0).any(axis=1)] = -1
    return replace(nodes, members=members, skipped=skipped)


def observe_pairs(
    series: Series,
    method: str,
    y: Any,
    y_type: PredictorType,
    pairs: Any,
    delays: range,
    nan_policy: NanPolicy,
) -> np.ndarray:
    """Return one subject's measure, shape (n_times - longest delay, n_pairs)."""
    if y is None and series.events is None:
        raise ValueError(f"method={method!r} needs y, with one value per trial.")
    asked = InformationOptions(y=y, y_type=y_type)
    options = Options(picks=series.names, nan_policy=nan_policy, rng=0)
    with start(options) as run:
        nodes = InformationStudy.read(run, [series.as_epochs()], asked)
        edges = EdgeStudy.over_edges(nodes, method, pairs, delays)
        shape = edges.study.layout.shape
        (part,) = separate_trial_sets(edges.study, np.ones(np.prod(shape), dtype=bool))
        design = edges.checked_design([part])
        subject = Replicate(edges.estimator(part, design), part.points, np.asarray, 0)
        return (
            Replicates([subject])
            .observe(np.arange(len(design))[np.newaxis])
            .reshape(shape)
        )
