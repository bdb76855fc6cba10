"""Figures over the edges of a network."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.patheffects import withStroke

from .canvas import Panel, Sheet, add_legend, plain
from .courses import course
from .images import plane
from .scales import stat_colorbar
from .view import View

MOST_GRID_NODES = 12

_MOST_LINES = 300


def circle(view: View) -> Sheet:
    """The significant edges, beside the strongest one's course or map."""
    panels: list[Panel] = [partial(_circle, view=view)]
    (focus,) = view.focuses(1)

    def detail(ax: Axes) -> None:
        if view.stat.ndim == 3:
            plane(ax, view, focus, colorbar=False)
        else:
            course(ax, view, focus)
        ax.set_title(f"{focus.label}\n{ax.get_title()}")

    if view.stat.ndim > 1:
        panels.append(detail)
    cells = [[0, -1], [0, 1], [0, -1]] if len(panels) > 1 else [[0]] * 3
    options = dict(
        per_subplot_kw={0: dict(projection="polar")}, height_ratios=(1, 4, 1)
    )
    note = view.note([focus]) if len(panels) > 1 else ""
    return Sheet(panels, cells, (1.5 + 4.5 * len(panels), 5), options, add_legend, note)


def _circle(ax: Axes, view: View) -> None:
    from mne_connectivity.viz import plot_connectivity_circle

    if ax.name != "polar":
        raise ValueError(
            'A circle needs polar axes: plt.subplots(subplot_kw=dict(projection="polar")).'
        )
    n_edges, ends = view.stat.shape[-1], view.layout.edge_ends()
    sizes = np.where(view.mask, view.size, -np.inf).reshape(-1, n_edges)
    values = view.stat.reshape(-1, n_edges)[sizes.argmax(axis=0), range(n_edges)]
    strongest = np.argsort(-sizes.max(axis=0))[:_MOST_LINES]
    shown = strongest[np.isfinite(sizes.max(axis=0))[strongest]]
    # MNE needs an edge to draw the nodes.
    drawn = shown if len(shown) else strongest[:1]
    scale, nodes = view.stat_colors(), view.layout.nodes or []
    plot_connectivity_circle(
        np.nan_to_num(values[drawn]),
        list(map(plain, nodes)),
        indices=tuple(ends[drawn].T),
        node_colors=["0.55"] * len(nodes),
        node_edgecolor="w",
        facecolor="w",
        textcolor="k",
        colormap=scale["cmap"],
        vmin=scale["vmin"],
        vmax=scale["vmax"],
        colorbar=False,
        linewidth=2.5 if len(shown) < 30 else 1,
        fontsize_names=float(np.clip(500 / len(nodes), 4, 9)),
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
                markersize=7,
                markeredgecolor="0.5",
            )
    notes = ["dots mark targets"] if view.layout.directed and len(shown) else []
    if len(shown) == _MOST_LINES:
        notes.append(f"the {_MOST_LINES} strongest edges")
    stat_colorbar(ax, view, "Peak ", shrink=0.5, pad=0.1)
    ax.text(
        0.5,
        -0.16,
        "; ".join(notes).capitalize(),
        ha="center",
        fontsize="small",
        transform=ax.transAxes,
    )


def grid(view: View) -> Sheet:
    """A row for each seed and a column for each target."""
    nodes, ends = view.layout.nodes or [], view.layout.edge_ends()
    seeds, targets = np.unique(ends[:, 0]), np.unique(ends[:, 1])
    if view.stat.ndim == 1 or max(len(seeds), len(targets)) > MOST_GRID_NODES:
        raise ValueError(
            f"A grid needs times or frequencies, and at most {MOST_GRID_NODES} nodes. Use "
            'kind="circle", or test fewer nodes with picks.'
        )
    cells = np.full((len(seeds), len(targets)), -1)
    cells[seeds.searchsorted(ends[:, 0]), targets.searchsorted(ends[:, 1])] = range(
        len(ends)
    )
    panels: list[Panel] = [
        partial(plane, view=view, focus=view.whole(place), colorbar=False)
        if view.stat.ndim == 3
        else partial(course, view=view, focus=view.whole(place))
        for place in range(len(ends))
    ]

    def finish(fig: Figure, axes: list[Axes]) -> None:
        x_label = axes[0].get_xlabel()
        fig.supylabel(axes[0].get_ylabel(), fontsize="medium")
        for (row, column), number in np.ndenumerate(cells):
            if number >= 0:
                top, left = (
                    (cells[:row, column] < 0).all(),
                    (cells[row, :column] < 0).all(),
                )
                arrows = ("from ", "to ") if view.layout.directed else ("", "")
                axes[number].set_title(
                    plain(arrows[1] + nodes[targets[column]]) if top else "",
                    fontsize="small",
                )
                axes[number].set_ylabel(
                    plain(arrows[0] + nodes[seeds[row]]) if left else "",
                    fontsize="small",
                )
                axes[number].set_xlabel(
                    x_label if row == len(seeds) - 1 else "", fontsize="small"
                )
                axes[number].tick_params(
                    labelsize="x-small",
                    labelleft=left,
                    labelbottom=(cells[row + 1 :, column] < 0).all(),
                )
        if view.stat.ndim == 3:
            stat_colorbar(axes, view, shrink=0.6)
        add_legend(fig)

    size = 1.5 * len(targets) + 2.5, 1.2 * len(seeds) + 1.8
    return Sheet(panels, cells.tolist(), size, dict(sharex=True, sharey=True), finish)
