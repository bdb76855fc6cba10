"""Figures over sensors, regions and sources."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .canvas import Panel, Sheet
from .panels import course, scalp_channels, space_image, time_frequency, topography
from .view import Finding, View

_MOST_CLUSTERS, _MOST_REGIONS = 3, 16
_DIRECTIONS = ("Left–right (mm)", "Back–front (mm)", "Bottom–top (mm)")


def add_legend(fig: Figure, axes: list[Axes]) -> None:
    """Explain the labelled artists, once for the whole figure."""
    entries = {
        label: handle
        for ax in fig.axes
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    if entries:
        fig.legend(
            entries.values(),
            entries,
            loc="outside lower center",
            ncols=3,
            frameon=False,
            fontsize="small",
        )


def _cluster_rows(
    view: View, first: list[Panel], detail: Callable[[Finding], Panel], height: float
) -> Sheet:
    """Put each cluster's own panel beside its topography, below the `first` panels."""
    panels, cells = list(first), [[0, 0]] * len(first)
    for finding in view.findings(_MOST_CLUSTERS):
        panels.append(detail(finding))
        cells = [*cells, [len(panels) - 1] * 2]
        if len(scalp_channels(view, finding.peak)):
            panels.append(partial(topography, view=view, finding=finding))
            cells[-1][1] = len(panels) - 1
    heights = [3.8] * len(first) + [height] * (len(cells) - len(first))
    options = dict(width_ratios=(2, 1.1), height_ratios=heights)
    return Sheet(panels, cells, (8, sum(heights) + 0.8), options, add_legend)


def sensors(view: View) -> Sheet:
    """A channel × time image, and each cluster's course and topography."""
    has_image = view.stat.ndim == 2 and min(view.stat.shape) > 1
    first: list[Panel] = [partial(space_image, view=view)] if has_image else []
    return _cluster_rows(
        view, first, lambda finding: partial(course, view=view, finding=finding), 2.3
    )


def time_frequencies(view: View) -> Sheet:
    """The map at each cluster's peak channel, or of each region."""
    if view.layout.element == "region":
        panels = [
            partial(time_frequency, view=view, finding=view.whole(place))
            for place in view.best_places(_MOST_REGIONS)
        ]
        return Sheet.grid(panels, 3, (3.8, 2.8))
    return _cluster_rows(
        view,
        [],
        lambda finding: partial(time_frequency, view=view, finding=finding),
        3,
    )


def regions(view: View, prevalence: Any) -> Sheet:
    """Each region's course with every subject, and its prevalence if that is given."""
    if view.stat.ndim == 1:
        return sensors(view)
    places = view.best_places(_MOST_REGIONS)
    n_columns = 3 if len(places) <= 9 else 4

    def panel(ax: Axes, number: int) -> None:
        place, count = places[number], ""
        if (courses := view.subjects((slice(None), place))) is not None:
            count = f"n = {np.isfinite(courses).any(axis=1).sum()}"
        course(ax, view, view.whole(place, count), subjects=True)
        if prevalence is not None:
            last = (number + 1) % n_columns == 0 or number == len(places) - 1
            _draw_prevalence(
                ax.twinx(), view, prevalence, view.layout.space[place], last
            )

    def finish(fig: Figure, axes: list[Axes]) -> None:
        for number, ax in enumerate(axes):
            ax.set(
                ylabel="",
                xlabel=ax.get_xlabel() if number + n_columns >= len(axes) else "",
            )
        fig.supylabel(view.effect_label, fontsize="medium")
        add_legend(fig, axes)

    panels = [partial(panel, number=number) for number in range(len(places))]
    return Sheet.grid(
        panels, n_columns, (3.0, 2.4), options=dict(sharey=True), finish=finish
    )


def _draw_prevalence(
    ax: Axes, view: View, prevalence: Any, name: Any, labelled: bool
) -> None:
    dim = view.layout.dims[0]
    if tuple(prevalence.coords) != view.layout.dims:
        raise ValueError(
            f"prevalence must have the result's axes {view.layout.dims}; leave out "
            "anywhere."
        )
    names = prevalence.coords["space"].tolist()
    if name in names:
        x, place = prevalence.coords[dim], names.index(name)
        ax.fill_between(
            x,
            prevalence.low[:, place],
            prevalence.high[:, place],
            color="tab:green",
            alpha=0.12,
            lw=0,
        )
        ax.plot(
            x,
            prevalence.estimate[:, place],
            color="tab:green",
            linewidth=1,
            label="Prevalence with its interval",
        )
    ax.set(ylim=(0, 1.02), ylabel="Prevalence" if labelled else "")
    ax.tick_params(colors="tab:green", labelright=labelled)
    ax.spines["top"].set_visible(False)


def sources(view: View) -> Sheet:
    """Three see-through views of the peak over time, and each cluster's course."""
    if view.layout.positions is None:
        return sensors(view)
    findings = view.findings(_MOST_CLUSTERS)
    panels: list[Panel] = [
        partial(_projection, view=view, axes=axes) for axes in ((1, 2), (0, 2), (0, 1))
    ]
    panels += [partial(course, view=view, finding=finding) for finding in findings]
    cells = [[0, 1, 2]] + [[3 + number] * 3 for number in range(len(findings))]

    def finish(fig: Figure, axes: list[Axes]) -> None:
        fig.colorbar(
            axes[0].collections[-1],
            ax=axes[:3],
            label=f"Peak {view.stat_label}",
            shrink=0.8,
        )
        add_legend(fig, axes)

    return Sheet(
        panels,
        cells,
        (9, 3.7 + 2.2 * len(findings)),
        dict(height_ratios=[3] + [2] * len(findings)),
        finish,
    )


def _projection(ax: Axes, view: View, axes: tuple[int, int]) -> None:
    """Colour the significant sources, or all if none is, the strongest on top."""
    shown = view.mask if view.mask.any() else np.isfinite(view.stat)
    sizes = np.where(shown, view.size, -np.inf)
    values = np.take_along_axis(view.stat, sizes.argmax(axis=0)[np.newaxis], axis=0)[0]
    order = np.argsort(sizes.max(axis=0))
    order = order[shown.any(axis=0)[order]]
    x, y = 1e3 * np.asarray(view.layout.positions)[:, axes].T
    area = float(np.clip(6000 / len(np.unique(np.c_[x, y].round(), axis=0)), 3, 120))
    ax.scatter(x, y, s=area, color="0.87", linewidths=0, rasterized=True)
    ax.scatter(
        x[order],
        y[order],
        s=area,
        c=values[order],
        linewidths=0,
        rasterized=True,
        **view.stat_colors(),
    )
    ax.set(aspect="equal", xlabel=_DIRECTIONS[axes[0]], ylabel=_DIRECTIONS[axes[1]])
    ax.margins(0.08)
    ax.spines[["top", "right"]].set_visible(False)
