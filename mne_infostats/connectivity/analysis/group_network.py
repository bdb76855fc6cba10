"""What the Bayesian model of regions returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ...inputs.space.layout import Layout
from ...inputs.types import Container
from ...utils.state import one_blas_thread
from ...utils.validation import check_count, check_share
from ..measures.regions.means import EdgeMeans
from .group_matching import summary
from .group_output import region_container, region_names

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class RegionEdges:
    """The edges between regions that are reported, with their posterior."""

    means: EdgeMeans
    n_regions: int
    layout: Layout
    symmetric: bool
    changes_sign: bool

    @cached_property
    def ends(self) -> np.ndarray:
        """Shape (n_edges, 2). Self-edges are among them if the subjects have any."""
        wanted = ~np.eye(self.n_regions, dtype=bool)
        wanted |= np.any(self.means.ends[:, 0] == self.means.ends[:, 1])
        return np.argwhere(np.triu(wanted) if self.symmetric else wanted)

    def name(self, seed: int, target: int) -> str:
        """Name an edge in a message."""
        names = region_names(self.n_regions)
        return f"{names[seed]} {'-' if self.symmetric else '->'} {names[target]}"

    def container(self, values: np.ndarray) -> Container:
        """Return a container of values (n_edges, n_points)."""
        values = values.reshape(len(values), *self.layout.shape[:-1])
        names = region_names(self.n_regions)
        return region_container(values, self.ends, names, self.layout, self.symmetric)


@dataclass(frozen=True, eq=False, repr=False)
class GroupNetwork:
    """Regions and their connectivity, from :func:`bayesian_group_connectivity`.

    Attributes
    ----------
    mean : mne_connectivity container
        The mean connectivity of subjects who have both regions, in the measure's unit
        and on its axes. Nodes are ``region_0``, ``region_1``, ... It is NaN for an edge
        that fewer than two subjects have.
    regions : list of ndarray of int, shape (n_nodes,)
        For each subject, the most probable region of each node, or -1 for none. No
        region occurs twice in a subject.
    probabilities : list of ndarray, shape (n_nodes, n_regions + 1)
        For each subject, the probability that each node lies in each region. The last
        column, -1, is for none.
    centroids : ndarray, shape (n_regions, 3)
        The centre of each region, in m. Regions are numbered by rising y, which is
        from back to front.
    centroid_cov : ndarray, shape (n_regions, 3, 3)
        The posterior covariance of each centre, in m². It is the uncertainty of the
        centre, and not the scatter of sources about it.
    n_subjects : ndarray, shape (n_regions, n_regions)
        The expected number of subjects who have each edge, as ``[seed, target]``.
    r_hat : float
        The largest R-hat of any centroid or edge. It is near 1 when the chains agree,
        and should be under 1.05.

    Examples
    --------
    >>> from mne_infostats import connectivity, simulation
    >>> study = simulation.simulate_sources(20, 4, rng=0)
    >>> network = connectivity.bayesian_group_connectivity(
    ...     study.cons, study.positions, 4, n_draws=500, n_chains=2, rng=0
    ... )
    >>> network.centroid_cov.shape
    (4, 3, 3)
    >>> figure = network.plot(show=False)
    """

    mean: Container
    regions: list[np.ndarray]
    probabilities: list[np.ndarray]
    centroids: np.ndarray
    centroid_cov: np.ndarray
    n_subjects: np.ndarray
    r_hat: float
    _edges: RegionEdges
    _positions: np.ndarray

    def __repr__(self) -> str:
        found = summary(self.regions, len(self.centroids))
        return f"<GroupNetwork | {found}, R-hat {self.r_hat:.3f}>"

    def interval(self, ci: float = 0.95) -> tuple[Container, Container]:
        """Return credible intervals on `mean`.

        They hold both the variation between subjects and the doubt about which source
        lies in which region. Each is for one point, with no correction for the others.

        Parameters
        ----------
        ci : float
            The posterior probability within each interval.

        Returns
        -------
        low, high : mne_connectivity container
            The bounds, laid out like `mean`. They are infinite where it is in doubt
            that even two subjects have the edge.
        """
        low, high = self._bounds(self._edges.ends, ci).swapaxes(0, 1)
        return self._edges.container(low), self._edges.container(high)

    def plot(
        self,
        n_edges: int = 6,
        *,
        ci: float = 0.95,
        axes: "Axes | Sequence[Axes] | None" = None,
        show: bool = True,
    ) -> "Figure":
        """Draw the regions with their sources, and the strongest edges.

        Parameters
        ----------
        n_edges : int
            The number of edges to draw: those whose mean has the largest peak. Being
            drawn does not make an edge significant.
        ci : float
            The probability within the edges' intervals and the centroids' ellipses.
        axes : matplotlib.axes.Axes | list of Axes | None
            Where to draw the view from above, the view from the side, and then the
            edges, for as many as there are axes. None makes a figure.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        from ...viz.figures.regions_network import NetworkView, draw_network

        ends = self._strongest(check_count("n_edges", n_edges, 1))
        layout, shape = self._edges.layout, (len(ends), *self._edges.layout.shape[:-1])
        low, high = self._bounds(ends, ci).swapaxes(0, 1)
        view = NetworkView(
            positions=self._positions,
            regions=np.concatenate(self.regions),
            centroids=self.centroids,
            centroid_cov=self.centroid_cov,
            ends=ends,
            mean=self.mean.get_data("dense")[tuple(ends.T)].reshape(shape),
            low=low.reshape(shape),
            high=high.reshape(shape),
            n_subjects=self.n_subjects[tuple(ends.T)],
            coords={dim: layout.coords[dim] for dim in layout.dims[:-1]},
            measure=layout.measure,
            arrows=not self._edges.symmetric,
            ci=ci,
        )
        title = f"{summary(self.regions, len(self.centroids))}; R-hat {self.r_hat:.2f}"
        return draw_network(view).draw(axes, title, show)

    def _bounds(self, ends: np.ndarray, ci: float) -> np.ndarray:
        check_share("ci", ci)
        with one_blas_thread():
            return np.array([self._edges.means.pair(*end).bounds(ci) for end in ends])

    def _strongest(self, n_edges: int) -> np.ndarray:
        """Return the ends of the edges with the largest peaks, self-edges last."""
        n_regions, ends = len(self.centroids), self._edges.ends
        dense = self.mean.get_data("dense").reshape(n_regions, n_regions, -1)
        if self._edges.changes_sign:  # each pair once, in the direction of its peak
            peaks = np.fmax.reduce(dense - dense.swapaxes(0, 1), axis=2)
            peaks[peaks < peaks.T] = np.nan
        else:
            peaks = np.fmax.reduce(np.abs(dense), axis=2)
        ends = ends[np.isfinite(peaks[tuple(ends.T)])]
        order = np.lexsort((-peaks[tuple(ends.T)], ends[:, 0] == ends[:, 1]))
        return ends[order[:n_edges]]
