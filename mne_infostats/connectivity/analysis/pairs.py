"""Turns a study of nodes into a study of their edges, for the measures about y."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import mne
import numpy as np

from ...analysis.information import information_problem
from ...analysis.information_study import InformationOptions, InformationStudy
from ...analysis.options import Options
from ...analysis.run import solve, start
from ...analysis.trial_sets import TrialSet, separate_trial_sets
from ...engine.replicates import Estimator, Replicate, Replicates
from ...inputs.channel_sets import ChannelSet
from ...inputs.container_methods import look_up
from ...inputs.layout import Layout, edge_array
from ...inputs.readers import load
from ...inputs.selection import Selection
from ...inputs.series import Series, pairs_among, read_series
from ...inputs.study import Study, split_subjects
from ...inputs.types import Subjects
from ...measures.information.design import Design
from ...results.description import InformationMethod, MeasureUsed
from ...results.result import StatResult
from ...utils.connectivity_types import PairMethod
from ...utils.types import ExchangeWithin, NanPolicy, PredictorType
from ...utils.validation import check_choice, gather
from ..measures.across_trials import PairInformation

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
    ) -> "EdgeStudy":
        """Take `edges` as positions (seeds, targets) among the study's channels."""
        study = edge_study(nodes.study, np.transpose(edges), method, delays[-1])
        return cls(**{**vars(nodes), "study": study}, method=method, delays=delays)

    def estimator(self, part: TrialSet, design: Design) -> Estimator:
        """Gather each node once, however many edges it has."""
        channel_sets = [
            self.study.channel_sets[channel_set] for channel_set in part.channel_sets
        ]
        times, edges = np.divmod(part.flat_points, self.study.layout.shape[-1])
        _, first, nodes = np.unique(
            channel_sets[0].members[edges], return_index=True, return_inverse=True
        )
        signals = []
        for channel_set in channel_sets:
            n_times, n_nodes = channel_set.signals.layout.shape
            rows = (
                n_nodes * np.arange(n_times)[:, np.newaxis]
                + channel_set.members[edges].ravel()[first]
            )
            signals.append(
                channel_set.signals.read(rows.ravel()).reshape(*rows.shape, -1)
            )
        rows = (times + self.delays[-1], *nodes.reshape(-1, 2).T)
        return PairInformation(
            self.method,
            np.concatenate(signals, -1),
            self.design_of(part, design),
            rows,
            self.delays,
        )

    @property
    def label(self) -> str:
        """What figures call the measure."""
        return _LABELS[self.method]

    def describe(self) -> InformationMethod:
        """Name the measure of pairs, with its delays in s."""
        tstep = self.study.subjects[0].layout.tstep or 0
        used = MeasureUsed(
            measure=self.method, delays=[tstep * lag for lag in self.delays]
        )
        return replace(super().describe(), measure_used=used)


def edge_study(study: Study, edges: np.ndarray, method: str, skipped: int) -> Study:
    """Return a study of nodes as one of `edges`, without its first `skipped` samples."""
    if study.layout.kind != "evoked" or study.subjects[0].n_features > 1:
        raise TypeError("These measures need Epochs or arrays of real time series.")
    for subject, name in zip(study.subjects, study.names, strict=True):
        if not np.isfinite(subject.extremes()).all():
            raise ValueError(f"{name} holds NaN or inf. Mark those channels as bad.")
    channel_sets: list[ChannelSet] = []
    for channel_set in study.channel_sets:
        members = channel_set.members[edges, 0]
        members[(members < 0).any(axis=1)] = -1
        channel_sets.append(replace(channel_set, members=members, skipped=skipped))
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
    return replace(study, layout=layout, channel_sets=channel_sets)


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
    asked = gather(InformationOptions, dict(y=y, y_type=y_type))
    options = Options(selection=Selection(series.names), nan_policy=nan_policy, seed=0)
    with start(options) as run:
        nodes = InformationStudy.read(run, [series.as_epochs()], False, asked)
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


def _as_epochs(item: Any, sfreq: float | None, names: Any, first_time: float) -> Any:
    inst = load(item)
    if isinstance(inst, mne.BaseEpochs):
        return inst
    return read_series(inst, sfreq, names, None, first_time).as_epochs()


def pair_test(X: Subjects, method: PairMethod, given: Mapping[str, Any]) -> StatResult:
    """Run `info_connectivity_test` on its arguments."""
    check_choice("method", method, PairMethod)
    check_choice("exchange", given["exchange"], ExchangeWithin)
    if given["delays"] is not None and method != "fit":
        raise ValueError(f"delays does not apply to method={method!r}.")
    asked = gather(InformationOptions, given)
    options = Options.of_call(given, tail=int(method != "ii"))
    axes = given["sfreq"], given["names"], given["first_time"]
    with start(options) as run:
        items = [
            item
            if isinstance(item, mne.BaseEpochs)
            else partial(_as_epochs, item, *axes)
            for item in split_subjects(X)[0]
        ]
        nodes = InformationStudy.read(run, items, False, asked)
        layout = nodes.study.layout
        samples = delay_range(
            method, given["delays"], 1 / (layout.tstep or 1), layout.shape[0]
        )
        pairs = pairs_among(layout.space.tolist(), given["indices"], method == "fit")
        edges = EdgeStudy.over_edges(nodes, method, pairs, samples)
        return solve(information_problem(run, edges, "info_connectivity_test"), options)
