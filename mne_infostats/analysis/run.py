"""The steps that all tests share: from options and a statistic to a result."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import asdict, dataclass
from typing import Any

import mne
import numba
import numpy as np
import scipy

from .. import __version__
from ..engine.corrections.cluster import Clustering
from ..engine.graph import Graph
from ..engine.inference import infer
from ..engine.null import Statistic
from ..engine.schedule import Plan, Schedule, as_seed
from ..inputs.adjacency import is_spatial, point_links
from ..inputs.layout import Layout
from ..inputs.neighbors import with_positions
from ..inputs.readers import Reader
from ..inputs.selection import Selection
from ..results.result import StatResult, build_result, spread
from ..utils.messages import plural, warn
from ..utils.scratch import Store
from ..utils.state import running
from ..utils.validation import ALPHA, check_count, check_option
from .options import ClusterOptions
from .progress import progress

_LINKS_PER_NODE = 0.2


@dataclass(frozen=True)
class Observed:
    """What a test found at its reported points, which are the last axis."""

    stat: np.ndarray
    effect: np.ndarray
    subject_effects: np.ndarray | None = None
    subject_weights: np.ndarray | None = None
    """Each subject's number of channels in `effect`, if channels are the units."""


class Run:
    """One call of a test. Creating it checks the options that all tests have."""

    def __init__(
        self,
        clusters: ClusterOptions,
        selection: Selection,
        adjacency: Any,
        n_permutations: int | str,
        n_jobs: int | None,
        rng: Any,
        max_memory: Any = None,
    ) -> None:
        if isinstance(n_permutations, str):
            check_option("n_permutations", n_permutations, ("all",))
        else:
            n_permutations = check_count("n_permutations", n_permutations, 1)
        if n_jobs is not None and check_count("n_jobs", n_jobs, -4096) == 0:
            raise ValueError("n_jobs must not be 0. Pass None for one thread.")
        self.clusters, self.n_jobs = clusters, n_jobs
        self.store = Store(max_memory)
        self.reader = Reader(selection, is_spatial(adjacency), self.store, n_jobs)
        self._adjacency, self.n_permutations = adjacency, n_permutations
        self._seed = as_seed(rng)

    @contextmanager
    def running(self, verbose: Any) -> Iterator[None]:
        """Apply `verbose`, and remove any scratch folder however the call ends."""
        with running(verbose), closing(self.store):
            yield

    def connect(
        self, layout: Layout, tested: np.ndarray, reported: np.ndarray | None = None
    ) -> None:
        """Link the points to be tested. `reported` adds points that only have a value.

        Both are flat masks.
        """
        if not tested.any():
            raise ValueError("Nothing is left to test: all points are excluded.")
        self._layout, self._tested = layout, tested
        self._reported = tested if reported is None else reported
        links = point_links(self._adjacency, layout, max_step=self.clusters.max_step)
        if isinstance(self._adjacency, mne.SourceSpaces):
            self._layout = with_positions(layout, self._adjacency)
        self._graphs: tuple[Graph, Graph | None] = self.clusters.graphs(
            *links, tested, layout.shape[-1]
        )

    @property
    def level(self) -> float:
        """The share of null points that a default threshold lets through."""
        if isinstance(self._adjacency, str) and self._adjacency == "network":
            # At 5%, chance alone joins a large network into one cluster.
            return min(ALPHA, _LINKS_PER_NODE / len(self._layout.nodes or []))
        return ALPHA

    def parametric_threshold(self, distribution: Any, signed: bool = True) -> float:
        """Return the default threshold's magnitude for a SciPy distribution."""
        two_tails = signed and self.clusters.tail == 0
        return float(distribution.isf(self.level / (1 + two_tails)))

    def schedule(self, plan: Plan) -> Schedule:
        """Decide on the draws."""
        return Schedule.create(plan, self.n_permutations, self._seed)

    def finish(
        self,
        statistic: Statistic,
        observed: Observed,
        schedule: Schedule,
        *,
        default_threshold: float,
        double_tolerance: float,
        params: dict[str, Any],
    ) -> StatResult:
        """Run the null and build the result.

        `default_threshold` is a magnitude on the statistic's common scale, whose 0
        lies at ``params["chance"]`` if there is one.
        """
        chance = params.get("chance", 0.0)
        rule = self.clusters.rule(self._graphs, default_threshold, chance)
        threshold = self.clusters.threshold
        if isinstance(rule, Clustering):
            threshold = rule.threshold * (rule.tail or 1) + chance
        stat = observed.stat[self._tested[self._reported]]
        if params["stat_name"] in ("t", "F", "z") and self.clusters.looks_like_p:
            warn(
                f"threshold={threshold} is a value of {params['stat_name']}, not a "
                "p-value, so nearly every point will join a cluster. Leave it out for "
                "the 5% point."
            )
        mne.utils.logger.info(
            f"Running {'all ' * schedule.exact}{plural(schedule.n_draws, 'permutation')} "
            f"of {plural(len(stat), 'point')}, threshold "
            + (f"{threshold:.4g}" if isinstance(rule, Clustering) else str(threshold))
        )
        inference = infer(
            statistic,
            stat,
            schedule,
            rule,
            double_tolerance=double_tolerance,
            step_down_p=self.clusters.step_down_p,
            n_jobs=self.n_jobs,
            progress=progress,
        )
        params = {
            **params,
            **asdict(self.clusters),
            **asdict(self.reader.selection),
            "threshold": threshold,
            "default_threshold": self.clusters.threshold is None,
            "adjacency": _describe_adjacency(self._adjacency),
            "n_permutations": schedule.n_draws,
            "n_points": len(stat),
            "exact": schedule.exact,
            "seed": self._seed,
            "versions": versions(),
        }
        arrays = spread(vars(observed), self._reported, self._layout.shape)
        arrays |= spread(vars(inference), self._tested, self._layout.shape)
        return build_result(self._layout, arrays, params)


def versions() -> dict[str, str]:
    """Return the versions on which a result's numbers depend."""
    libraries = {m.__name__: m.__version__ for m in (mne, np, scipy, numba)}
    return {"mne_infostats": __version__, **libraries}


def _describe_adjacency(adjacency: Any) -> Any:
    if adjacency is None or isinstance(adjacency, bool | str):
        return adjacency
    if isinstance(adjacency, mne.SourceSpaces):
        return f"{adjacency.kind} source space"
    return f"{adjacency.shape[0]} x {adjacency.shape[1]} matrix"
