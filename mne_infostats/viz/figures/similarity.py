"""The models of an RSA: their matrices, and their courses under the noise ceiling."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap

from ...results.text.correction import members
from ..page.canvas import Row, Sheet, wrapped
from ..page.fitting import name_ticks, plain
from ..page.style import condition_styles, line_width, scaled
from ..panels.courses import CEILING, line_axis
from ..panels.scales import set_axis
from ..view import LABEL_WIDTH, Point, View

Views = Mapping[str, View]
Colors = Mapping[str, Any]

_MATRICES_IN_ROW, _COURSES_IN_ROW = 5, 3
_BAR = 0.025  # of a panel's height


def _colors(views: Views) -> Colors:
    """The models have their colours whether or not their differences were tested too."""
    last = [name for name, view in views.items() if "model" not in view.arrays]
    styles = condition_styles(list(views), next(iter(views.values())).colors, last=last)
    return {name: style["color"] for name, style in zip(views, styles, strict=True)}


def all_models(views: Views) -> Sheet:
    """One panel with the effect of every model, where the first one peaks."""
    models = {name: view for name, view in views.items() if "model" in view.arrays}
    return Sheet(_through_peaks(models, _colors(views))[:1], [[0]], None)


def overview(views: Views) -> tuple[Sheet, str]:
    """Return the matrices, the models' courses and their differences; and a title."""
    colors = _colors(views)
    models = {name: view for name, view in views.items() if "model" in view.arrays}
    matrices = [
        partial(matrix, view=view, title=name, color=colors[name])
        for name, view in models.items()
    ]
    rows = _rows(matrices, _MATRICES_IN_ROW, 1.5, 1.7)
    for kind in models, {k: view for k, view in views.items() if k not in models}:
        rows += _rows(_through_peaks(kind, colors), _COURSES_IN_ROW, 3.4, 2.9)
    first = next(iter(views.values()))
    corrected = first.outcome.title
    if first.description.family and first.outcome.correction:
        corrected += f", over {members(first.description)}"
    title = f"Marked as significant: p ≤ {first.alpha:g} ({corrected})"
    return Sheet.of_rows(rows), title


def _rows(panels: list[Any], most: int, width: float, height: float) -> list[Row]:
    """Fill rows with panels of one size."""
    size = min(most, len(panels)) or 1
    panels = panels + [Axes.set_axis_off] * (-len(panels) % size)
    starts = range(0, len(panels), size)
    return [Row(panels[k : k + size], [width] * size, height) for k in starts]


def _through_peaks(views: Views, colors: Colors) -> list[Any]:
    """Return a panel for each line of the map that holds some member's peak."""
    lines: dict[Point, list[str]] = {}
    for name, view in views.items():
        peak = view.peak(view.mask) if view.mask.any() else view.peak()
        along = [d == line_axis(view) != "space" for d in view.layout.dims]
        lines.setdefault(tuple(np.where(along, 0, peak).tolist()), []).append(name)
    return [
        partial(_at_peak, views=views, point=point, colors=colors, names=names)
        for point, names in lines.items()
    ]


def _at_peak(
    ax: Axes, views: Views, point: Point, colors: Colors, names: list[str]
) -> None:
    first = views[names[0]]
    dim = line_axis(first)
    is_course = dim != "space" and len(first.positions(dim)) > 1
    (courses if is_course else dots)(ax, views, point, colors)
    others = [d for d in first.layout.dims if d != dim or not is_course]
    if others and first.stat.size > 1:
        title = f"{first.where(point, others)}: peak of {', '.join(names)}"
        ax.set_title(plain(wrapped(title, 40)))


def matrix(ax: Axes, view: View, title: str, color: Any) -> None:
    """Draw a model, from white for the most alike pair to `color`; missing pairs are grey."""
    values = view.arrays["model"].copy()
    np.fill_diagonal(values, np.nanmin(values))
    shades = LinearSegmentedColormap.from_list("", ["white", color])
    ax.imshow(values, cmap=shades.with_extremes(bad="0.6"), interpolation="nearest")
    ax.set(xticks=[], yticks=[], xlabel=f"{len(values)} conditions")
    ax.set_title(plain(wrapped(title, 22)))


def courses(ax: Axes, views: Views, point: Point, colors: Colors) -> None:
    """Draw each member's effect through a point, with a bar where it is significant."""
    first = next(iter(views.values()))
    dim = line_axis(first)
    pairs = zip(first.layout.dims, point, strict=True)
    line = tuple(slice(None) if d == dim else at for d, at in pairs)
    x, borders = first.positions(dim), set_axis(ax, "x", first, dim)
    for label, bounds in _ceilings(views).items():
        ax.fill_between(x, *bounds[:, *line], **CEILING).set_label(label)
    for row, (name, view) in enumerate(views.items()):
        color = colors[name]
        if (ends := view.interval(view.whole(0), line)) is not None:
            ax.fill_between(x, ends[0], ends[1], color=color, alpha=0.15, lw=0)
        ax.plot(
            x,
            view.arrays["effect"][line],
            color=color,
            lw=line_width(),
            gid=plain(name),
        )
        _mark(ax, borders, view.mask[line], row, color)
    if any(view.mask[line].any() for view in views.values()):
        ax.plot([], [], color="0.3", lw=scaled(3), label=f"{first.whole(0).mark} (bar)")
    low, high = ax.get_ylim()
    ax.set(
        xlim=(x[0], x[-1]), ylim=(low - 1.2 * _BAR * len(views) * (high - low), high)
    )
    _finish(ax, first)


def _mark(
    ax: Axes, borders: np.ndarray, marked: np.ndarray, row: int, color: Any
) -> None:
    ends = borders[np.flatnonzero(np.diff(marked, prepend=False, append=False))]
    spans = [(start, stop - start) for start, stop in ends.reshape(-1, 2)]
    height = 0.01 + _BAR * row, 0.75 * _BAR
    ax.broken_barh(spans, height, transform=ax.get_xaxis_transform(), color=color, lw=0)


def dots(ax: Axes, views: Views, point: Point, colors: Colors) -> None:
    """Draw each member's effect at a point, filled if it is significant."""
    at: Any = point
    for x, (name, view) in enumerate(views.items()):
        for bounds in _ceilings({name: view}).values():
            ax.fill_between([x - 0.5, x + 0.5], *bounds[:, *at], **CEILING)
        if (ends := view.interval(view.whole(0), point)) is not None:
            ax.vlines(x, ends[0], ends[1], color=colors[name])
        face = colors[name] if view.mask[point] else "white"
        ax.plot(x, view.arrays["effect"][point], "o", color=colors[name], mfc=face)
    for face, label in ("0.3", "Significant"), ("white", "Not significant"):
        ax.plot([], [], "o", color="0.3", mfc=face, label=label)
    name_ticks(ax, list(views))
    _finish(ax, next(iter(views.values())))


def _ceilings(views: Views) -> dict[str, np.ndarray]:
    """Label each distinct ceiling. It bounds no partial correlation, so those get none."""
    found: dict[bytes, list[str]] = {}
    for name, view in views.items():
        if "noise_ceiling" in view.arrays and view.method.is_under_ceiling:
            found.setdefault(view.arrays["noise_ceiling"].tobytes(), []).append(name)
    labelled = {}
    for names in found.values():
        whose = f" of {plain(', '.join(names))}" if len(found) > 1 else ""
        labelled[f"Noise ceiling{whose}"] = views[names[0]].arrays["noise_ceiling"]
    return labelled


def _finish(ax: Axes, view: View) -> None:
    ax.axhline(0, color="0.6", linewidth=0.6, zorder=0)
    ax.set_ylabel(plain(wrapped(view.quantities.effect_name, LABEL_WIDTH)))
    ax.spines[["top", "right"]].set_visible(False)
