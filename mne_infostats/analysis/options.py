"""Checks the options that say how clusters form, and builds the engine's rule."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from scipy import sparse

from ..engine.corrections.cluster import CLUSTER_STATS, Clustering
from ..engine.corrections.tfce import Enhancement
from ..engine.graph import Graph, spatial_part, unlinked
from ..utils.validation import check_count, check_option

_TFCE_KEYS = ("start", "step", "e_power", "h_power")


@dataclass(frozen=True)
class ClusterOptions:
    """The user's choices. Creating it checks them, before any data are read."""

    threshold: Any = None
    cluster_stat: str = "mass"
    min_neighbors: int = 0
    tail: int = 1
    t_power: float = 1
    max_step: int = 1
    step_down_p: float = 0

    def __post_init__(self) -> None:
        if isinstance(self.threshold, np.ndarray) and self.threshold.size == 1:
            object.__setattr__(self, "threshold", self.threshold.item())
        if isinstance(self.tail, float) and self.tail % 1 == 0:
            object.__setattr__(self, "tail", int(self.tail))
        check_option("tail", self.tail, (-1, 0, 1))
        check_option("cluster_stat", self.cluster_stat, CLUSTER_STATS)
        check_count("min_neighbors", self.min_neighbors, 0)
        check_count("max_step", self.max_step, 0)
        if not 0 <= self.step_down_p < 1:
            raise ValueError(
                f"step_down_p must be a p-value, got {self.step_down_p!r}."
            )
        if not 0 <= self.t_power < np.inf:
            raise ValueError(f"t_power must be at least 0, got {self.t_power!r}.")
        if self.t_power != 1 and self.cluster_stat != "mass":
            raise ValueError('t_power weighs a mass, so it needs cluster_stat="mass".')
        if self.is_tfce:
            self._check_tfce()
        elif self.threshold is not None:
            self._check_signed("threshold", self.threshold)

    @property
    def is_tfce(self) -> bool:
        """Whether points are enhanced, instead of being joined into clusters."""
        return isinstance(self.threshold, dict | str)

    @property
    def looks_like_p(self) -> bool:
        """Whether the threshold would be a usual p-value."""
        return not self.is_tfce and 0 < abs(self.threshold or 0) <= 0.1

    def _check_signed(self, name: str, value: Any) -> None:
        if isinstance(value, bool) or not isinstance(value, Real):
            raise TypeError(f"{name} must be a number, got {value!r}.")
        if not np.isfinite(float(value)) or float(value) * (self.tail or 1) < 0:
            bound = "at most" if self.tail < 0 else "at least"
            raise ValueError(
                f"{name} must be finite and {bound} 0 for tail={self.tail}, got {value}."
            )

    def _check_tfce(self) -> None:
        if self.min_neighbors or self.cluster_stat != "mass":
            option = "min_neighbors" if self.min_neighbors else "cluster_stat"
            raise ValueError(
                f"{option} needs clusters at one threshold, so it cannot be combined "
                "with TFCE."
            )
        if isinstance(self.threshold, str):
            if self.threshold != "tfce":
                raise ValueError(
                    'threshold must be a number, None, a dict or "tfce", got '
                    f"{self.threshold!r}."
                )
            return
        if not {"start", "step"} <= set(self.threshold) <= set(_TFCE_KEYS):
            raise ValueError(
                'A TFCE threshold needs "start" and "step", and may have "e_power" and '
                f'"h_power"; got {list(self.threshold)}.'
            )
        for key, value in self.threshold.items():
            if key in ("start", "step"):
                self._check_signed(f"threshold[{key!r}]", value)
            elif not (isinstance(value, Real) and 0 <= float(value) < np.inf):
                raise ValueError(
                    f"threshold[{key!r}] must be at least 0, got {value!r}."
                )
        if self.threshold["step"] == 0:
            raise ValueError(
                'threshold["step"] is 0. For no step, pass threshold="tfce".'
            )

    def graphs(
        self,
        outer: sparse.csr_array,
        inner: sparse.csr_array,
        tested: np.ndarray,
        n_space: int,
    ) -> tuple[Graph, Graph | None]:
        """Return the tested points' links, and those in space if they are needed."""
        graph = Graph.from_product(outer, inner, tested)
        if not self.min_neighbors:
            return graph, None
        spatial = Graph.from_product(
            unlinked(outer.shape[0]), spatial_part(inner, n_space), tested
        )
        most = np.diff(spatial.indptr).max()
        if most < self.min_neighbors:
            raise ValueError(
                f"min_neighbors={self.min_neighbors} would drop every point: under this "
                f"adjacency none has more than {most} neighbours in space."
            )
        return graph, spatial

    def rule(
        self, graphs: tuple[Graph, Graph | None], default: float, chance: float = 0.0
    ) -> Clustering | Enhancement:
        """Return the rule, with the magnitude `default` if no threshold was given."""
        if self.is_tfce:
            given = self.threshold if isinstance(self.threshold, dict) else {}
            sizes = {key: abs(float(value)) for key, value in given.items()}
            return Enhancement(graphs[0], self.tail, **sizes)
        threshold = default
        if self.threshold is not None:
            threshold = abs(float(self.threshold)) - chance
        if threshold < 0:
            raise ValueError(
                f"threshold={self.threshold} lies below chance, which is {chance:.3g}."
            )
        return Clustering(
            graphs[0],
            threshold,
            self.tail,
            power=0.0 if self.cluster_stat == "extent" else self.t_power,
            height=self.cluster_stat == "height",
            min_neighbors=int(self.min_neighbors),
            spatial_graph=graphs[1],
        )
