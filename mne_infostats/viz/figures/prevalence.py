"""The share of a population that shows an effect."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...inputs.space.layout import Layout
from ...results.prevalence import Prevalence, place_text
from ...results.text.wording import count_range
from ..page.canvas import Sheet, title_of
from ..page.fitting import fit, fit_text, plain, room
from ..panels.scales import add_colorbar, borders

GREEN = "#00785A"

_MOST_PANELS = 16
_AXES = {"time": "Time (s)", "freq": "Frequency (Hz)"}


def plot_prevalence(prevalence: Prevalence, axes: Any, show: bool) -> Figure:
    """Draw dots for places, a course for each of a few places, or else an image."""
    dims, shape = list(prevalence.coords), np.shape(prevalence.estimate)
    if len(dims) > 2:
        raise ValueError(
            f"A prevalence over {', '.join(dims)} cannot be drawn. Leave two axes, by passing "
            "one of these as anywhere= to prevalence()."
        )
    cell = 5.5, 3.0
    if dims in ([], ["space"]):
        panels = [partial(_dots, prevalence=prevalence)]
        cell = 5.5, 0.9 + 0.2 * np.size(prevalence.estimate)
    elif len(dims) == 1:
        panels = [partial(_course, prevalence=prevalence, line=(slice(None),))]
    elif dims[1] == "space" and shape[1] <= _MOST_PANELS:
        lines = [(slice(None), place) for place in range(shape[1])]
        panels = [partial(_course, prevalence=prevalence, line=line) for line in lines]
        cell = 2.8, 2.1
    else:
        panels = [partial(_image, prevalence=prevalence)]
    sheet = Sheet.grid(panels, 3 if len(panels) <= 9 else 4, cell)
    return sheet.draw(axes, "Share of the population that would show the effect", show)


def _draw_course(ax: Axes, prevalence: Prevalence, line: tuple[Any, ...]) -> None:
    """Draw the estimate and its interval along the first axis."""
    x = next(iter(prevalence.coords.values()))
    low, high, label = prevalence.low[line], prevalence.high[line], _band(prevalence)
    ax.fill_between(x, low, high, color=GREEN, alpha=0.15, lw=0, label=label)
    ax.plot(
        x,
        prevalence.estimate[line],
        color=GREEN,
        lw=1.2,
        label="Most probable prevalence",
    )


def add_strip(ax: Axes, prevalence: Prevalence, layout: Layout, place: int) -> None:
    """Give the top of a course's panel to another, with the prevalence at its place."""
    if tuple(prevalence.coords) != layout.dims:
        raise ValueError(
            f"prevalence must have the result's axes {layout.dims}; leave out anywhere."
        )
    strip, names = _split_off(ax), prevalence.coords["space"].tolist()
    if (name := layout.space[place]) in names:
        _draw_course(strip, prevalence, (slice(None), names.index(name)))
    strip.set(ylim=(-0.04, 1.04), yticks=(0, 1), title=title_of(ax))
    strip.tick_params(labelbottom=False)
    strip.spines[["top", "right"]].set_visible(False)
    fit(strip)
    fit_text(ax.yaxis.label, 0.7 * room(ax)[1])  # it must not reach the strip's
    strip.set_ylabel("Prevalence", fontsize="small", color=GREEN)
    ax.set_title("")


def _split_off(ax: Axes) -> Axes:
    if spec := ax.get_subplotspec():
        grid = spec.subgridspec(2, 1, height_ratios=(1, 2.2))
        ax.set_subplotspec(grid[1])
        return ax.figure.add_subplot(grid[0], sharex=ax)
    lower, upper = ax.get_position().splity(0.7)
    ax.set_position(lower.shrunk(1, 0.9))
    return ax.figure.add_axes(upper.bounds, sharex=ax)


def _band(prevalence: Prevalence) -> str:
    share = f"{100 * prevalence.ci:g}% " if prevalence.ci else ""
    return f"Its {share}highest-density interval"


def _axis_label(prevalence: Prevalence, dim: str) -> str:
    if prevalence.coords[dim].dtype.kind != "f":
        return plain(f"{dim.capitalize()} (index)")
    return plain(_AXES.get(dim, dim.capitalize()))


def _course(ax: Axes, prevalence: Prevalence, line: tuple[Any, ...]) -> None:
    _draw_course(ax, prevalence, line)
    name = place_text(prevalence.coords["space"][line[1]]) if line[1:] else ""
    ax.set_title(
        plain(f"{name} (n = {count_range(prevalence.n_tested[line])})".strip())
    )
    dim = next(iter(prevalence.coords))
    ax.set(ylim=(-0.02, 1.02), ylabel="Prevalence", xlabel=_axis_label(prevalence, dim))
    ax.margins(x=0)
    ax.spines[["top", "right"]].set_visible(False)


def _dots(ax: Axes, prevalence: Prevalence) -> None:
    table = prevalence.to_data_frame()
    rows, names = np.arange(len(table)), table.get("space", ["Anywhere"])
    ax.hlines(
        rows,
        table["low"],
        table["high"],
        GREEN,
        lw=3,
        alpha=0.3,
        label=_band(prevalence),
    )
    ax.plot(table["estimate"], rows, "o", color=GREEN, label="Most probable prevalence")
    counts = zip(names, table["n_significant"], table["n_tested"], strict=True)
    ax.set_yticks(
        rows, [plain(f"{place_text(name)} ({k} of {n})") for name, k, n in counts]
    )
    ax.set(xlim=(-0.02, 1.02), ylim=(len(rows) - 0.5, -0.5), xlabel="Prevalence")
    ax.spines[["top", "right"]].set_visible(False)


def _image(ax: Axes, prevalence: Prevalence) -> None:
    (x_dim, x), (y_dim, y) = prevalence.coords.items()
    values = prevalence.estimate.T
    if y_dim != "space":  # frequency goes up, and time along
        (x_dim, x), (y_dim, y), values = (y_dim, y), (x_dim, x), values.T
    rows = np.arange(len(y)) if y_dim == "space" else y
    mesh = ax.pcolormesh(
        borders(x),
        borders(rows),
        values,
        cmap="Greens",
        vmin=0,
        vmax=1,
        rasterized=True,
    )
    ax.set_xlabel(_axis_label(prevalence, x_dim))
    if y_dim == "space":
        ticks = rows[:: -(-len(rows) // 20)]
        ax.set_yticks(
            ticks, [plain(place_text(y[row])) for row in ticks], fontsize="small"
        )
        ax.invert_yaxis()
    else:
        ax.set_ylabel(_axis_label(prevalence, y_dim))
    add_colorbar(ax, mesh, "Most probable prevalence")
