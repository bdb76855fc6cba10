"""Turns a study of nodes into a study of their edges, for the measures about y."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...analysis.group_model import GroupModel
from ...analysis.information import ChannelGrouping, InformationStudy
from ...analysis.trial_sets import TrialSet, separate_trial_sets
from ...engine.replicates import Estimator, Replicate, Replicates
from ...inputs.channel_sets import ChannelSet
from ...inputs.layout import Layout, edge_array
from ...inputs.readers import Reader
from ...inputs.selection import Selection
from ...inputs.series import Series
from ...inputs.study import Study
from ...measures.information.design import Design
from ...measures.information.gcmi import GaussianCopula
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
    """A question about edges, whose channel sets hold the two nodes of each."""

    method: str
    delays: range

    @classmethod
    def over_edges(
        cls, question: InformationStudy, method: str, edges: Any, delays: range
    ) -> "EdgeStudy":
        """Take `edges` as positions (seeds, targets) among the study's channels."""
        study = _edge_study(
            question.study, np.transpose(edges), method == "fit", delays[-1]
        )
        return cls(**{**vars(question), "study": study}, method=method, delays=delays)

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
            n_times, n_own = channel_set.signals.layout.shape
            rows = (
                n_own * np.arange(n_times)[:, np.newaxis]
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

    def describe(self) -> dict[str, Any]:
        """Add the measure's own name and delays."""
        tstep = self.study.subjects[0].layout.tstep or 0
        own = {
            "measure": self.method,
            "effect_name": _LABELS[self.method],
            "delays": tstep * np.array(self.delays),
        }
        return {**super().describe(), **own}


def _edge_study(study: Study, edges: np.ndarray, directed: bool, skipped: int) -> Study:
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
        "connectivity", coords, element="edge", nodes=nodes.tolist(), directed=directed
    )
    return replace(study, layout=layout, channel_sets=channel_sets)


def read_nodes(
    reader: Reader,
    items: Any,
    model: GroupModel,
    given: dict[str, Any],
    y_type: str,
    nan_policy: str,
) -> InformationStudy:
    """Read the subjects' signals and their predictor."""
    space = ChannelGrouping(None, False, False)
    return InformationStudy.read(
        reader, items, model, space, GaussianCopula(), given, {"y": y_type}, nan_policy
    )


def observe_pairs(
    series: Series,
    method: str,
    y: Any,
    y_type: str,
    pairs: Any,
    delays: range,
    nan_policy: str,
) -> np.ndarray:
    """Return one subject's measure, shape (n_times - longest delay, n_pairs)."""
    if y is None and series.events is None:
        raise ValueError(f"method={method!r} needs y, with one value per trial.")
    model, reader = (
        GroupModel("single", "within", False),
        Reader(Selection(series.names)),
    )
    nodes = read_nodes(
        reader, [series.as_epochs()], model, {"y": y}, y_type, nan_policy
    )
    question = EdgeStudy.over_edges(nodes, method, pairs, delays)
    shape = question.study.layout.shape
    (part,) = separate_trial_sets(question.study, np.ones(np.prod(shape), dtype=bool))
    design = question.checked_design([part])
    unit = Replicate(question.estimator(part, design), part.points, np.asarray, 0)
    return Replicates([unit]).observe(np.arange(len(design))[np.newaxis]).reshape(shape)
