"""The circle of a network's edges."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.patches import PathPatch
from matplotlib.patheffects import withStroke

from ..page.canvas import Panel, Sheet, add_heading
from ..page.fitting import fit_text, plain, room, width_of
from ..page.style import scaled
from ..view import Focus, View
from .courses import course
from .images import plane
from .scales import stat_colorbar

_MOST_LINES = 300
_TESTED: dict[str, Any] = dict(color="0.8", linewidth=1.0, label="Not significant")
_UNTESTED: dict[str, Any] = dict(
    color="0.35", linewidth=0.8, linestyle=":", label="Not tested"
)


def circle(view: View) -> Sheet:
    """The significant edges, beside the strongest one's course or map."""
    panels: list[Panel] = [partial(network, view=view)]
    (focus,) = view.focuses(1)

    def detail(ax: Axes) -> None:
        if view.stat.ndim == 3:
            plane(ax, view, focus, colorbar=False)
        else:
            course(ax, view, focus)
        add_heading(ax, focus.label)

    if view.stat.ndim > 1:
        panels.append(detail)
    cells = [[0, -1], [0, 1], [0, -1]] if len(panels) > 1 else [[0]] * 3
    options = dict(
        per_subplot_kw={0: dict(projection="polar")}, height_ratios=(1, 4, 1)
    )
    note = view.note([focus]) if len(panels) > 1 else ""
    return Sheet(panels, cells, (1.5 + 4.5 * len(panels), 5), options, note=note)


def network(ax: Axes, view: View, focus: Focus | None = None) -> None:
    """Draw all significant edges, or those of a chosen cluster, in any kind of axes."""
    polar = ax
    if ax.name != "polar":
        ax.set(frame_on=False, xticks=[], yticks=[])
        ax.set_box_aspect(1)
        polar = ax.inset_axes((0, 0, 1, 1), projection="polar")
    notes = "; ".join(_circle(polar, view, view.marked)).capitalize()
    ax.set_xlabel(notes, fontsize="small")
    fit_text(ax.xaxis.label, room(ax)[0])
    stat_colorbar(ax, view, "Peak " if view.stat.ndim > 1 else "")


def _circle(ax: Axes, view: View, marked: np.ndarray) -> list[str]:
    """Draw the nodes and the marked edges, and return notes on them."""
    from mne_connectivity.viz import plot_connectivity_circle

    n_edges, ends = view.stat.shape[-1], view.layout.edge_ends()
    sizes = np.where(marked, view.size, -np.inf).reshape(-1, n_edges)
    values = view.stat.reshape(-1, n_edges)[sizes.argmax(axis=0), range(n_edges)]
    strongest = np.argsort(-sizes.max(axis=0))[:_MOST_LINES]
    shown = strongest[np.isfinite(sizes.max(axis=0))[strongest]]
    # MNE needs an edge to draw the nodes.
    drawn = shown if len(shown) else strongest[:1]
    scale, nodes = view.stat_colors(), view.layout.nodes or []
    font_size, padding = _name_size(ax, nodes)
    plot_connectivity_circle(
        np.nan_to_num(values[drawn]),
        list(map(plain, nodes)),
        indices=tuple(ends[drawn].T),
        node_colors=["0.55"] * len(nodes),
        node_edgecolor="w",
        node_linewidth=min(room(ax)) / 200,
        facecolor="w",
        textcolor="k",
        colormap=scale["cmap"],
        vmin=scale["vmin"],
        vmax=scale["vmax"],
        colorbar=False,
        linewidth=scaled(2.5 if len(shown) < 30 else 1),
        fontsize_names=font_size,
        padding=padding,
        ax=ax,
        interactive=False,
        show=False,
    )
    for line in [patch for patch in ax.patches if isinstance(patch, PathPatch)]:
        if not len(shown):
            line.remove()
            continue
        # A rim keeps the palest edges in sight.
        line.set_path_effects(
            [withStroke(linewidth=line.get_linewidth() + 0.7, foreground="0.5")]
        )
        if view.layout.directed:
            ax.plot(
                np.asarray(line.get_path().vertices)[-1, 0],
                8.75,
                "o",
                color=line.get_edgecolor(),
                markersize=min(scaled(7), min(room(ax)) / 30),
                markeredgecolor="0.5",
            )
    notes = ["dots mark targets"] if view.layout.directed and len(shown) else []
    if len(shown) == _MOST_LINES:
        notes.append(f"the {_MOST_LINES} strongest edges")
    return notes + _other_edges(ax, view)


def _name_size(ax: Axes, nodes: list[str]) -> tuple[float, float]:
    """Return a font size for the nodes, and room for them beside a ring of radius 10."""
    radius = 0.4 * min(room(ax))
    size = float(np.clip(3.5 * radius / len(nodes), scaled(4), scaled(9)))
    ems = max(width_of(name, FontProperties(size=10)) for name in nodes) / 10
    size = min(size, max(0.45 * radius / ems, scaled(6.5)))  # long names leave a ring
    return size, 10.8 / max(1 - ems * size / radius, 0.3) - 10


def _other_edges(ax: Axes, view: View) -> list[str]:
    """If some edges were not tested, tell them from those that were, and return a note."""
    n_nodes, ends = len(view.layout.nodes or []), view.layout.edge_ends()

    def matrix(points: np.ndarray) -> np.ndarray:
        marked = np.zeros((n_nodes, n_nodes), bool)
        marked[*ends[points.reshape(-1, len(ends)).any(axis=0)].T] = True
        return marked if view.layout.directed else marked | marked.T

    tested, significant = matrix(~np.isnan(view.outcome.p)), matrix(view.mask)
    pairs = (
        ~np.eye(n_nodes, dtype=bool)
        if view.layout.directed
        else ~np.tri(n_nodes, dtype=bool)
    )
    if not np.any(untested := pairs & ~tested):
        return []
    sets = [(pairs & tested & ~significant, _TESTED), (untested, _UNTESTED)]
    for edges, style in sets:
        if 0 < edges.sum() <= _MOST_LINES:
            ax.plot(
                *_arcs(np.argwhere(edges), n_nodes),
                zorder=0.5,
                scalex=False,
                scaley=False,
                **style,
            )
    return [f"{untested.sum():,} of {pairs.sum():,} edges not tested"]


def _arcs(ends: np.ndarray, n_nodes: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the angles and radii of MNE's curves between nodes, with NaN between curves."""
    t = np.r_[np.linspace(0, 1, 30), np.nan][:, np.newaxis]
    bezier = (
        np.array([1, 3, 3, 1]) * t ** np.arange(4) * (1 - t) ** np.arange(3, -1, -1)
    )
    # The two directions of an edge lie side by side.
    bend = np.where(ends[:, :1] < ends[:, 1:], 0.5, 0.42)
    radii = 10 * np.where([True, False, False, True], 1, bend)
    controls = radii * np.exp(2j * np.pi * np.repeat(ends, 2, axis=1) / n_nodes)
    curves = (controls @ bezier.T).ravel()
    return np.angle(curves), np.abs(curves)
