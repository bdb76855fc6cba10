"""A grid of seeds and targets: of the statistic, or of the connectivity itself."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from ...inputs.recordings.containers import is_container
from ..page.canvas import Panel, Sheet
from ..page.fitting import plain
from ..panels.courses import course
from ..panels.images import plane
from ..panels.scales import set_axis, stat_colorbar
from ..view import View

MOST_GRID_NODES = 12

_POWER = "Power (dB)"


def grid(view: View, of_effect: bool = False, spectra: Any = None) -> Sheet:
    """A row for each seed and a column for each target, with any spectra on the diagonal."""
    ends = view.layout.edge_ends()
    rows, columns = np.unique(ends[:, 0]), np.unique(ends[:, 1])
    if spectra is not None:
        rows = columns = np.unique(ends)
    if view.stat.ndim == 1 or max(len(rows), len(columns)) > MOST_GRID_NODES:
        raise ValueError(
            f"A grid needs times or frequencies, and at most {MOST_GRID_NODES} nodes. Use "
            'kind="circle", or test fewer nodes with picks.'
        )
    cells = np.full((len(rows), len(columns)), -1)
    cells[rows.searchsorted(ends[:, 0]), columns.searchsorted(ends[:, 1])] = range(
        len(ends)
    )
    key = _effect_key(view) if of_effect and view.stat.ndim == 3 else None
    draw = (
        partial(plane, colorbar=False, effect_key=key)
        if view.stat.ndim == 3
        else course
    )
    panels: list[Panel] = [
        partial(draw, view=view, focus=view.whole(place)) for place in range(len(ends))
    ]
    names = np.array(view.layout.nodes, object)
    diagonal = None if spectra is None else _Spectra(view, spectra, list(names[rows]))
    for node in np.flatnonzero(np.diag(cells) < 0).tolist() if diagonal else []:
        cells[node, node] = len(panels)
        panels.append(partial(diagonal.draw, node=node))  # type: ignore[union-attr]

    def finish(fig: Figure, axes: list[Axes]) -> None:
        fig.supylabel(axes[0].get_ylabel(), fontsize="medium")
        _label(axes, cells, names[rows], names[columns], view.layout.directed)
        if diagonal and view.stat.ndim == 3:
            fig.colorbar(diagonal.key, ax=axes, label=_POWER, shrink=0.6, pad=0.02)
        if key:
            label = view.effect_label(view.whole(0))
            fig.colorbar(key, ax=axes, label=label, shrink=0.6, pad=0.02)
        elif view.stat.ndim == 3:
            stat_colorbar(axes, view, shrink=0.6)

    size = 1.5 * len(columns) + (3.3 if diagonal else 2.5), 1.2 * len(rows) + 1.8
    return Sheet(panels, cells.tolist(), size, dict(sharex=True, sharey=True), finish)


def _effect_key(view: View) -> ScalarMappable:
    """Return colours for the effect: from its least value up, or about no effect."""
    effect, zero = view.effect(view.whole(0)), view.no_effect(view.whole(0))
    low, high = np.nanmin(effect), np.nanmax(effect)
    if low >= min(zero, 0):
        return ScalarMappable(Normalize(0, high), "YlOrRd")
    limit = max(high - zero, zero - low)
    return ScalarMappable(Normalize(zero - limit, zero + limit), "RdBu_r")


def _label(
    axes: list[Axes], cells: np.ndarray, seeds: Any, targets: Any, directed: bool
) -> None:
    """Name the nodes, and keep ticks, on the outer panels alone."""
    x_label, (source, sink) = (
        axes[0].get_xlabel(),
        ("from ", "to ") if directed else ("", ""),
    )
    for row, column in np.argwhere(cells >= 0):
        ax = axes[cells[row, column]]
        top, left = (cells[:row, column] < 0).all(), (cells[row, :column] < 0).all()
        ax.set_title(plain(sink + targets[column]) if top else "", fontsize="small")
        ax.set_ylabel(plain(source + seeds[row]) if left else "", fontsize="small")
        ax.set_xlabel(x_label if row == len(seeds) - 1 else "", fontsize="small")
        bottom = (cells[row + 1 :, column] < 0).all()
        ax.tick_params(labelsize="x-small", labelleft=left, labelbottom=bottom)


class _Spectra:
    """The nodes' power in dB, at the frequencies and times of a result."""

    def __init__(self, view: View, spectra: Any, nodes: list[str]) -> None:
        self._view, dims = view, view.layout.dims[:-1]
        if not is_container(spectra) or spectra.method != "psd" or spectra.is_epoched:
            raise TypeError(
                'spectra must come from var_connectivity with method="psd".'
            )
        power = spectra.get_data("dense")
        if dims != ("freq", "time")[: power.ndim - 2] or set(nodes) - set(
            spectra.names
        ):
            raise ValueError(
                "spectra must have the result's nodes and axes. Compute them from the same "
                "signals, with the same freqs, window and step."
            )
        at = list(map(list(spectra.names).index, nodes))
        power = power[at, at]
        for axis, dim in enumerate(dims, 1):
            own = np.array(spectra.freqs if dim == "freq" else spectra.times)
            matches = np.isclose(view.layout.coords[dim][:, np.newaxis], own)
            if not matches.any(axis=1).all():
                raise ValueError(
                    f"spectra lacks some of the result's values of {dim}. Compute them with "
                    "the same freqs, window and step."
                )
            power = np.take(power, matches.argmax(axis=1), axis)
        self._decibels = 10 * np.log10(power)
        self.key = ScalarMappable(
            Normalize(self._decibels.min(), self._decibels.max()), "viridis"
        )

    def draw(self, ax: Axes, node: int) -> None:
        """Draw one node's power as an image, or as a line with an axis of its own."""
        view, values = self._view, self._decibels[node]
        if values.ndim == 2:
            x, y = set_axis(ax, "x", view, "time"), set_axis(ax, "y", view, "freq")
            ax.pcolormesh(x, y, self.key.to_rgba(values), rasterized=True)
            return
        set_axis(ax, "x", view, "freq")
        ax.set_facecolor("0.95")
        twin = ax.twinx()
        twin.plot(
            view.positions("freq"),
            values,
            color="#0072B2",
            label=f"{_POWER}, right axis",
        )
        twin.set_ylim(self.key.norm.vmin - 1, self.key.norm.vmax + 1)  # type: ignore[operator]
        twin.tick_params(labelsize="x-small", colors="#0072B2")
