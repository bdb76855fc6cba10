"""Chooses the problem of `info_connectivity_test`."""

from dataclasses import dataclass, replace

import numpy as np

from ...designs.information.measured import InformationOptions, InformationStudy
from ...designs.options import Options
from ...designs.run import solve, start
from ...inputs.recordings.time_series import (
    pairs_among,
)
from ...inputs.subjects.loaded import LoadedStudy
from ...inputs.subjects.series import ArrayAxes, are_ica_sources
from ...inputs.types import Subjects
from ...results.result import StatResult
from ...utils.connectivity_types import EdgeIndices, TestedPairMethod
from ...utils.messages import warn_unused
from ...utils.state import running
from ...utils.types import ExchangeWithin, Inference
from ...utils.validation import check_choice, check_literals
from .both_nodes import BothNodesStudy, both_nodes_problem
from .pairs import delay_range
from .region_pairs import region_edges
from .transfer import FeatureStudy, entropy_problem, feature_problem, read_nodes

_TRANSFERS = ("te", "fit")


@dataclass(frozen=True)
class PairOptions:
    """The options that say what is measured, and between which signals."""

    method: TestedPairMethod
    indices: EdgeIndices
    delays: tuple[float, float] | None

    def __post_init__(self) -> None:
        check_literals(self)
        if self.delays is not None and self.method not in _TRANSFERS:
            raise ValueError(f"delays does not apply to method={self.method!r}.")

    def edges(self, nodes: LoadedStudy) -> tuple[tuple[np.ndarray, np.ndarray], range]:
        """Return the seeds and targets among a study's nodes, and the delays in samples."""
        layout, directed = nodes.layout, self.method in _TRANSFERS
        names, sfreq = layout.space.tolist(), 1 / (layout.tstep or 1)
        delays = delay_range(self.method, self.delays, sfreq, layout.shape[0])
        if layout.element != "region":
            return pairs_among(names, self.indices, directed), delays
        only = nodes.names[0] if len(nodes.names) == 1 else None
        return region_edges(names, self.indices, directed, only), delays


def pair_test(
    X: Subjects,
    axes: ArrayAxes,
    pairs: PairOptions,
    asked: InformationOptions,
    options: Options,
) -> StatResult:
    """Run `info_connectivity_test`."""
    _check_options(method := pairs.method, asked)
    options = replace(options, tail=0 if method == "ii" else 1)
    with running(options.verbose):
        items = axes.subjects(X)
    if options.picks is None and are_ica_sources(items):
        options = replace(options, picks="misc")
    with start(options) as run:
        if method == "te":
            study, model, events = read_nodes(run, items, asked)
            problem = entropy_problem(
                run, study, model, events, *pairs.edges(study), asked.n_shuffles
            )
            return solve(problem, options)
        nodes = InformationStudy.of_roster(run, asked.roster(run, items), asked)
        edges = pairs.edges(nodes.study)
        if method == "fit":
            features = FeatureStudy.over_edges(nodes, method, *edges)
            return solve(feature_problem(run, features), options)
        data = BothNodesStudy.over_edges(nodes, method, *edges)
        return solve(both_nodes_problem(run, data), options)


def _check_options(method: TestedPairMethod, asked: InformationOptions) -> None:
    check_choice("exchange", asked.exchange, ExchangeWithin)
    check_choice("inference", asked.inference, Inference)
    if method == "te" and asked.y is not None:
        raise ValueError(
            "y does not apply to method='te'. For the transfer of information about y, "
            "use 'fit'; to shuffle trials within conditions, pass them as blocks."
        )
    if method == "te" and asked.y_type != "auto":
        warn_unused("y_type", asked.y_type, "transfer entropy has no y")
