"""A map of single values, such as planned windows: a panel for each, with its test."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from ...results.text.values import SingleValues
from ...results.text.wording import signal_unit
from ..page.canvas import Panel, Sheet, wrapped
from ..page.fitting import name_ticks, plain
from ..page.style import MARK
from ..panels.subjects import subjects
from ..view import LABEL_WIDTH, Focus, View

_MOST_PANELS = 8


def values(view: View) -> Sheet:
    """Each value's effect, or the conditions behind it."""
    panels, note = value_panels(view, _MOST_PANELS)
    return Sheet.grid(panels, 4, (value_width(view), 3), note=note)


def value_panels(view: View, most: int) -> tuple[list[Panel], str]:
    """Return a panel for each of the most significant values, and a note if not for all."""
    found = SingleValues(view.outcome.parts, view.alpha, view.outcome.correction)
    panels: list[Panel] = [
        partial(value_panel, view=view, found=found, point=point)
        for point in found.shown(most)
    ]
    return panels, found.left_out(most)


def value_width(view: View) -> float:
    """Return the inches that a panel needs."""
    rows = view.description.rows
    n_cells = len(rows.conditions or [""]) * len(set(rows.row_groups or [""]))
    return max(2.8, 0.45 * n_cells + 1) if _shows_conditions(view) else 2.8


def value_panel(ax: Axes, view: View, found: SingleValues, point: int) -> None:
    """Draw one flat point, under its name and its test."""
    if "slopes" in view.arrays and len(view.description.rows.row_predictors or {}) != 1:
        _slopes(ax, view, found, point)
    elif _shows_conditions(view):
        subjects(ax, view, _focus(view, point))
    else:
        _effect(ax, view, found, point)
    stat, p, *corrected = found.test(point)
    lines = [found.name(point), f"{stat}, {p}", *corrected]
    ax.set_title(plain("\n".join(filter(None, lines))))
    ax.spines[["top", "right"]].set_visible(False)


def _shows_conditions(view: View) -> bool:
    """A share of variance has no direction, so the means behind it are drawn in its place."""
    return "point_means" in view.arrays and not view.method.in_signal_units


def _focus(view: View, point: int) -> Focus:
    place = tuple(map(int, np.unravel_index(point, view.stat.shape)))
    return Focus(view.mask, place, cluster=0)


def _effect(ax: Axes, view: View, found: SingleValues, point: int) -> None:
    focus, row = _focus(view, point), found.rows[point]
    place, factor = focus.peak, view.unit(focus).factor
    ax.axhline(view.no_effect(focus), color="0.6", linewidth=0.6)
    if (
        own := view.subjects(focus, place)
    ) is not None and not view.method.subject_groups:
        _subjects(ax, 0, own)
    ends = row["low"] * factor, row["high"] * factor
    _estimate(
        ax, 0, row["effect"] * factor, ends, view.mask[place], view.interval_label
    )
    ax.set(xlim=(-1, 1), xticks=[], ylabel=view.effect_label(focus))


def _slopes(ax: Axes, view: View, found: SingleValues, point: int) -> None:
    unit, cells = signal_unit(view.layout, found.kind(point)), view.method.cell_names
    slopes = view.arrays["slopes"].reshape(len(cells), -1)[:, point] * unit.factor
    ax.axhline(0, color="0.6", linewidth=0.6)
    for x, slope in enumerate(slopes):
        _estimate(ax, x, slope, (np.nan, np.nan), view.mask.flat[point], "")
    name_ticks(ax, cells)
    label = unit.label(f"Slope per unit of {view.method.slope_name}")
    ax.set_ylabel(plain(wrapped(label, LABEL_WIDTH)))


def _subjects(ax: Axes, x: int, own: np.ndarray) -> None:
    offsets = np.linspace(-0.3, -0.1, len(own))
    ax.scatter(x + offsets, own, s=8, color="0.7", linewidths=0, label="One subject")


def _estimate(
    ax: Axes,
    x: int,
    value: float,
    ends: tuple[float, float],
    significant: bool,
    label: str,
) -> None:
    if np.isfinite(ends).all():
        ax.vlines(x + 0.1, *ends, color="0.3", label=label)
    color, mark = (MARK, "Significant") if significant else ("0.3", "Not significant")
    ax.scatter(x + 0.1, value, color=color, zorder=3, label=mark)
