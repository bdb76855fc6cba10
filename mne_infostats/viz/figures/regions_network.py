"""The figure of a group network: regions in the head, and the edges between them."""

from dataclasses import dataclass
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse, FancyArrowPatch
from matplotlib.patheffects import withStroke
from matplotlib.typing import ColorType
from scipy.stats import chi2

from ..page.canvas import Panel, Sheet
from ..page.fitting import plain

_MM = 1000
_DIRECTIONS = ("Left to right (mm)", "Back to front (mm)", "Down to up (mm)")
_AXIS_LABELS = {"freq": "Frequency (Hz)", "time": "Time (s)"}
_N_COLUMNS = 3


@dataclass(frozen=True)
class NetworkView:
    """What is drawn. Lengths are in m, and the edges are those to show, in order."""

    positions: np.ndarray
    regions: np.ndarray
    centroids: np.ndarray
    centroid_cov: np.ndarray
    ends: np.ndarray
    mean: np.ndarray
    """Shape (n_edges[, n_freqs][, n_times]), as are `low` and `high`."""
    low: np.ndarray
    high: np.ndarray
    n_subjects: np.ndarray
    coords: dict[str, np.ndarray]
    measure: str
    arrows: bool
    ci: float

    @property
    def label(self) -> str:
        """The name of the values."""
        return plain(self.measure or "Connectivity")

    def name(self, edge: int) -> str:
        """Name an edge, with the number of subjects who have it."""
        seed, target = self.ends[edge]
        link = "→" if self.arrows else "–"
        return f"{seed} {link} {target} ({self.n_subjects[edge]:.0f} subjects)"


def draw_network(view: NetworkView) -> Sheet:
    """The head from above and from the side, over the edges' values."""
    panels: list[Panel] = [
        partial(_head, view=view, dims=[0, 1], title="From above"),
        partial(_head, view=view, dims=[1, 2], title="From the right"),
    ]
    if view.mean[0].size == 1:
        panels.append(partial(_forest, view=view))
        cells = [[2] * 6]
    else:
        n_edges, draw = len(view.ends), _course if _long_axes(view) < 2 else _map
        panels += [partial(draw, view=view, edge=edge) for edge in range(n_edges)]
        numbers = np.arange(-(-n_edges // _N_COLUMNS) * _N_COLUMNS)
        numbers = np.where(numbers < n_edges, numbers + 2, -1)
        cells = numbers.reshape(-1, _N_COLUMNS).repeat(2, axis=1).tolist()

    def finish(fig: Figure, axes: list[Axes]) -> None:
        # Equal scales widen the limits after the layout, and so the ticks' labels.
        fig.set_layout_engine("constrained", w_pad=0.12)
        fig.supxlabel(_caption(view), fontsize="small")
        if _long_axes(view) == 2:
            mesh = axes[2].collections[0]
            fig.colorbar(mesh, ax=axes[2:], label=view.label, shrink=0.8)
        else:
            for ax in axes[3:]:
                ax.sharey(axes[2])
                ax.autoscale(axis="y")

    options = dict(height_ratios=[2.8] + [1] * len(cells))
    size = 10, 5.6 + 1.9 * len(cells)
    return Sheet(panels, [[0, 0, 0, 1, 1, 1], *cells], size, options, finish)


def _long_axes(view: NetworkView) -> int:
    return sum(len(values) > 1 for values in view.coords.values())


def _caption(view: NetworkView) -> str:
    level = f"{100 * view.ci:g}%"
    intervals = f" Edges show their {level} intervals." if _long_axes(view) < 2 else ""
    return (
        f"Dots are sources, and crosses are strays. An ellipse holds its region's centre "
        f"with {level} probability.{intervals}\n"
        "Positions are in the coordinate frame in which they were given."
    )


def _color(region: int) -> ColorType:
    # The ten strong colours come before the ten pale ones, and grey is for strays.
    order = [k for k in (*range(0, 20, 2), *range(1, 20, 2)) if k not in (14, 15)]
    return plt.get_cmap("tab20")(order[region % len(order)])


def _head(ax: Axes, view: NetworkView, dims: list[int], title: str) -> None:
    sources, centres = _MM * view.positions[:, dims], _MM * view.centroids[:, dims]
    ax.plot(*sources[view.regions < 0].T, "x", color="0.65", markersize=4)
    for region, centre in enumerate(centres):
        color = _color(region)
        ax.plot(*sources[view.regions == region].T, ".", color=color)
        covariance = _MM**2 * view.centroid_cov[region][np.ix_(dims, dims)]
        ax.add_patch(_ellipse(centre, covariance, view.ci, color))
        outline = [withStroke(linewidth=3, foreground="w")]
        ax.annotate(
            str(region),
            centre,
            ha="center",
            va="center",
            path_effects=outline,
            zorder=5,
        )
    peaks = np.nanmax(np.abs(view.mean).reshape(len(view.ends), -1), axis=1)
    for (seed, target), share in zip(
        view.ends, peaks / (peaks.max() or 1), strict=True
    ):
        if seed != target:
            ax.add_patch(_arrow(centres[seed], centres[target], share, view.arrows))
    ax.set(title=title, xlabel=_DIRECTIONS[dims[0]], ylabel=_DIRECTIONS[dims[1]])
    ax.set_aspect("equal", adjustable="datalim")


def _ellipse(
    centre: np.ndarray, covariance: np.ndarray, ci: float, color: ColorType
) -> Ellipse:
    variances, directions = np.linalg.eigh(covariance)
    width, height = 2 * np.sqrt(chi2.ppf(ci, 2) * np.maximum(variances, 0))
    angle = np.degrees(np.arctan2(directions[1, 0], directions[0, 0]))
    return Ellipse(tuple(centre), width, height, angle=angle, color=color, alpha=0.3)


def _arrow(
    start: np.ndarray, stop: np.ndarray, share: float, directed: bool
) -> FancyArrowPatch:
    return FancyArrowPatch(
        tuple(start),
        tuple(stop),
        arrowstyle="-|>" if directed else "-",
        connectionstyle="arc3,rad=0.2",  # bent, so that the two directions lie apart
        mutation_scale=14,
        linewidth=0.4 + 1.6 * share,
        color="0.2",
        shrinkA=6,
        shrinkB=6,
        zorder=4,
    )


def _forest(ax: Axes, view: NetworkView) -> None:
    rows = np.arange(len(view.ends))
    ax.hlines(rows, *_finite_bounds(view).reshape(2, -1), color="0.5")
    ax.plot(view.mean.ravel(), rows, "o", color="k")
    ax.set_yticks(rows, map(view.name, range(len(rows))), fontsize="small")
    ax.set(xlabel=view.label, ylim=(len(rows) - 0.5, -0.5))


def _finite_bounds(view: NetworkView) -> np.ndarray:
    """Stretch infinite bounds past all others: Matplotlib would draw no interval."""
    values = np.array([view.low, view.high, view.mean])
    finite = values[np.isfinite(values)]
    margin = np.ptp(finite) / 2
    return np.clip(values[:2], finite.min() - margin, finite.max() + margin)


def _course(ax: Axes, view: NetworkView, edge: int) -> None:
    dim = max(view.coords, key=lambda dim: len(view.coords[dim]))
    low, high = _finite_bounds(view)[:, edge].reshape(2, -1)
    ax.fill_between(view.coords[dim], low, high, color="0.8", linewidth=0)
    ax.plot(view.coords[dim], view.mean[edge].ravel(), color="k")
    ax.set_title(view.name(edge), fontsize="medium")
    ax.set(xlabel=_AXIS_LABELS[dim], ylabel=view.label)
    ax.margins(x=0)


def _map(ax: Axes, view: NetworkView, edge: int) -> None:
    least, most, cmap = np.nanmin(view.mean), np.nanmax(view.mean), "viridis"
    if least < 0 < most:
        least, most, cmap = min(least, -most), max(most, -least), "RdBu_r"
    times, freqs = view.coords["time"], view.coords["freq"]
    ax.pcolormesh(times, freqs, view.mean[edge], vmin=least, vmax=most, cmap=cmap)
    ax.set_title(view.name(edge), fontsize="medium")
    ax.set(xlabel=_AXIS_LABELS["time"], ylabel=_AXIS_LABELS["freq"])
