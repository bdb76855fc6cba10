"""Figures of decoding: the scores, and the activation pattern where they peak."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from ..inputs.space.layout import Layout
from ..inputs.space.positions import SCALP_TYPES
from ..results.text.wording import (
    Unit,
    axis_unit,
    kinds_of,
    noun_of,
    point_name,
    signal_unit,
)
from .canvas import Panel, Row, Sheet, plain, wrapped
from .courses import course
from .images import outline
from .maps import has_image, image_panels
from .scales import set_axis
from .topography import head_map, on_head, scalp_channels, topography
from .view import LABEL_WIDTH, Focus, View, colors

_MATRIX = ("train_time", "test_time")


def decoding(view: View) -> Sheet:
    """A row for all channels together, or one for each of the first clusters in space."""
    if "space" not in view.layout.dims:
        focus = view.whole(0)._replace(peak=_best_score(view))
        return Sheet.of_rows(_rows(view, focus))
    focuses = view.focuses()
    rows = [row for focus in focuses for row in _rows(view, focus)]
    if has_image(view):
        images = image_panels(view)
        rows.insert(0, Row(images, [3.0] * len(images), 3.7))
    return Sheet.of_rows(rows, view.note(focuses))


def _best_score(view: View) -> tuple[int, ...]:
    """Return the point with the best score, among the significant ones if there are any."""
    among = view.mask if view.mask.any() else np.isfinite(view.stat)
    flat = np.where(among, view.arrays["effect"], -np.inf).argmax()
    return tuple(map(int, np.unravel_index(flat, view.stat.shape)))


def _rows(view: View, focus: Focus) -> list[Row]:
    """The scores and the patterns; the patterns go below if one row would be too wide."""
    scores: list[tuple[Any, float]] = [(score_course, 4.2)]
    if _plane_axes(view.layout):
        scores = [(score_plane, 4.0)]
    if _plane_axes(view.layout) == _MATRIX:
        scores.append((score_diagonal, 3.4))
    if len(scalp_channels(view, focus.peak)):
        scores.append((topography, 3.3))
    patterns = [(partial(pattern, kind=k), 3.3) for k in _pattern_kinds(view, focus)]
    groups = [scores + patterns] if len(scores + patterns) <= 3 else [scores, patterns]
    rows = []
    for number, group in enumerate(filter(None, groups)):
        panels: list[Panel] = [partial(f, view=view, focus=focus) for f, _ in group]
        heading = "" if number else focus.label
        rows.append(Row(panels, [width for _, width in group], 2.9, heading))
    return rows


def _plane_axes(layout: Layout) -> tuple[str, ...]:
    """Return the two axes of an image of the scores, or none if they form a line."""
    dims = tuple(dim for dim in layout.dims if dim != "space")
    if set(_MATRIX) <= set(dims):
        return _MATRIX
    return dims[-2:] if len(dims) > 1 else ()


def score_course(ax: Axes, view: View, focus: Focus) -> None:
    """Draw the score through a peak, with chance and each subject."""
    course(ax, view, focus, subjects=True)
    ax.lines[0].set(
        label="Chance", color="0.3", linestyle="--", linewidth=0.8, zorder=2
    )


def score_diagonal(ax: Axes, view: View, focus: Focus) -> None:
    """Draw the scores of decoders that were trained and tested at the same time."""
    times = np.arange(len(view.layout.coords["train_time"]))
    line = _through(view, focus, dict.fromkeys(_MATRIX, times))
    x, zero = view.positions("train_time"), view.no_effect(focus)
    ax.axhline(zero, label="Chance", color="0.3", linestyle="--", linewidth=0.8)
    if (courses := view.subjects(focus, (...,))) is not None:
        own = np.array([subject[line] for subject in courses])
        ax.plot(x, own.T, color="0.72", linewidth=0.5, zorder=1)[0].set_label(
            "One subject"
        )
    ax.plot(x, view.effect(focus)[line], color="k", linewidth=1.3)
    ax.set(
        xlabel=Unit(1.0, axis_unit(view.layout, "time")).label(
            "Training and testing time"
        )
    )
    ax.set(ylabel=view.effect_label(focus), title="The diagonal", xmargin=0)
    ax.spines[["top", "right"]].set_visible(False)


def score_plane(ax: Axes, view: View, focus: Focus) -> None:
    """Draw the scores over two axes, with an outline around what is significant."""
    rows, columns = dims = _plane_axes(view.layout)
    at = _through(view, focus, dict.fromkeys(dims, slice(None)))
    scores, zero = view.effect(focus)[at], view.no_effect(focus)
    x, y = set_axis(ax, "x", view, columns), set_axis(ax, "y", view, rows)
    scale = colors(zero, np.nanmax(np.abs(scores - zero)) or 1.0, 0)
    mesh = ax.pcolormesh(x, y, scores, rasterized=True, **scale)
    if segments := outline(focus.points[at], x, y):
        label = f"{focus.mark} (outline)"
        ax.add_collection(LineCollection(segments, colors="0.1", lw=0.8, label=label))
    if dims == _MATRIX:
        ax.plot(x, y, ":", color="0.3", lw=0.8, label="Trained and tested at one time")
        ax.set_box_aspect(1)
    others = [dim for dim in view.layout.dims if dim not in dims]
    ax.set_title(plain(view.where(focus.peak, others)))
    bar = ax.inset_axes((1.04, 0, 0.05, 1))
    ax.figure.colorbar(mesh, cax=bar, label=view.effect_label(focus))


def _through(view: View, focus: Focus, along: dict[str, Any]) -> tuple[Any, ...]:
    """Index a map at a peak, but for some axes."""
    places = zip(view.layout.dims, focus.peak, strict=True)
    return tuple(along.get(dim, at) for dim, at in places)


def _patterns_at(
    view: View, focus: Focus
) -> tuple[Layout, tuple[int, ...], np.ndarray]:
    """Return the signals' axes, the peak's place on them, and the patterns there."""
    signals, at = (
        view.layout.signals,
        dict(zip(view.layout.dims, focus.peak, strict=True)),
    )
    assert signals is not None
    at.setdefault("time", at.get("train_time", 0))
    place = tuple(at[dim] for dim in signals.dims[:-1])
    return signals, place, view.arrays["patterns"][(slice(None), *place)]


def _pattern_kinds(view: View, focus: Focus) -> list[str]:
    """Return the sensor types that have a pattern; for a searchlight, the peak's alone."""
    if "patterns" not in view.arrays:
        return []
    signals, _, values = _patterns_at(view, focus)
    kinds = kinds_of(signals)[np.isfinite(values).any(axis=0)].tolist()
    own = str(view.kinds[focus.peak[-1]])
    return [own] if own else list(dict.fromkeys(kinds))


def pattern(ax: Axes, view: View, focus: Focus, kind: str) -> None:
    """Draw one sensor type's activation pattern at a peak; of several, the strongest."""
    signals, place, maps = _patterns_at(view, focus)
    unit, of_kind = signal_unit(signals, kind), kinds_of(signals) == kind
    strongest = int(np.nansum(maps[:, of_kind] ** 2, axis=1).argmax())
    values = maps[strongest] * unit.factor
    channels = np.flatnonzero(of_kind & np.isfinite(values))
    name = view.method.pattern_names[strongest]
    label = plain(wrapped(unit.label(name), LABEL_WIDTH))
    # Of a pair of gradiometers, the stronger one is drawn.
    drawn = channels[np.argsort(-np.abs(values[channels]), kind="stable")]
    drawn = on_head(signals.info, drawn) if kind in SCALP_TYPES else drawn[:0]
    if len(drawn):
        scale = colors(0, np.abs(values[drawn]).max() or 1.0, 0)
        bar = head_map(ax, signals.info, drawn, values[drawn], scale)
        bar.set_label(label, fontsize="small")
    else:
        ax.vlines(channels, 0, values[channels], color="0.2")
        ax.set(xlabel=f"Number of the {noun_of(signals, kind)}", ylabel=label)
        ax.spines[["top", "right"]].set_visible(False)
    what = "Pattern" if len(maps) == 1 else f"Strongest of {len(maps)} patterns"
    where = point_name(signals, (*place, 0), signals.dims[:-1])
    whose = f"{noun_of(signals, kind)}s" if not of_kind.all() else ""
    lines = [", ".join(filter(None, [what, whose])), where]
    ax.set_title(plain("\n".join(filter(None, lines))), x=1 / 3 if len(drawn) else 0.5)
