"""Images of the statistic, in which what is not significant fades."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator

from ..inputs.space.layout import SOURCE_KINDS, Layout
from ..inputs.space.positions import SCALP_TYPES
from ..results.text.wording import count_places, hemispheres
from .canvas import plain
from .scales import color_key, set_axis, stat_colorbar
from .view import Focus, View

FADED = "Not significant (faded)"
VEIL, _UNTESTED = np.array([0.88, 0.88, 0.88, 1]), (0.5, 0.5, 0.5, 1)

_KEPT = 0.22
"""The share of its colour that a faded cell keeps. The grey tells it from a small value."""
_MOST_NAMES = 24
_MIDLINE = 0.08  # of the half-width of the cap or helmet


def fade(rgba: np.ndarray) -> np.ndarray:
    """Return colours as they look where nothing is significant."""
    return _KEPT * rgba + (1 - _KEPT) * VEIL


def swatch(ax: Axes, color: Any, label: str) -> None:
    """Add an entry to the legend, and nothing to the panel."""
    ax.fill([], [], facecolor=color, edgecolor="0.6", linewidth=0.5, label=label)


def _paint(
    ax: Axes, view: View, x: np.ndarray, y: np.ndarray, cells: np.ndarray
) -> None:
    """Draw the points whose flat indices are in `cells`, shape (len(y) - 1, len(x) - 1)."""
    values, mask = view.stat.ravel()[cells], view.mask.ravel()[cells]
    untested = np.isnan(view.outcome.p.ravel()[cells])
    rgba = color_key(view).to_rgba(np.nan_to_num(values))
    rgba[~mask], rgba[untested] = fade(rgba[~mask]), _UNTESTED
    ax.pcolormesh(x, y, rgba.clip(0, 1), rasterized=True)
    if np.any(~mask & ~untested):
        swatch(ax, VEIL, FADED)
    if untested.any():
        swatch(ax, _UNTESTED, "Not tested")


def _indices(view: View) -> np.ndarray:
    return np.arange(view.stat.size).reshape(view.stat.shape)


def outline(mask: np.ndarray, x: np.ndarray, y: np.ndarray) -> list[Any]:
    """Return the cell borders between marked and unmarked cells."""
    upright = np.argwhere(np.diff(mask, axis=1, prepend=False, append=False))
    level = np.argwhere(np.diff(mask, axis=0, prepend=False, append=False))
    return [[(x[j], y[i]), (x[j], y[i + 1])] for i, j in upright] + [
        [(x[j], y[i]), (x[j + 1], y[i])] for i, j in level
    ]


def generalization_axes(layout: Layout) -> tuple[str, str] | None:
    """Return the axes of training and testing, if a map starts with them."""
    test, train = sorted((*layout.dims, "")[:2])
    is_matrix = train.startswith("train") and test.startswith("test")
    return (train, test) if is_matrix else None


def plane(
    ax: Axes, view: View, focus: Focus, colorbar: bool = True, effect_key: Any = None
) -> None:
    """Draw the first two axes, such as frequency and time, at a peak's place in space.

    Given colours for the effect, draw that in place of the statistic, with nothing faded.
    """
    dims, matrix = view.layout.dims, generalization_axes(view.layout)
    rows, columns = matrix or dims[:2]
    at: Any = (slice(None), slice(None), *focus.peak[2:])
    cells = _indices(view)[at] if rows == dims[0] else _indices(view)[at].T
    x, y = set_axis(ax, "x", view, columns), set_axis(ax, "y", view, rows)
    if effect_key is None:
        _paint(ax, view, x, y, cells)
    else:
        rgba = effect_key.to_rgba(view.effect(focus).ravel()[cells])
        ax.pcolormesh(x, y, rgba, rasterized=True)
    if segments := outline(focus.points.ravel()[cells], x, y):
        ax.add_collection(
            LineCollection(
                segments,
                colors="0.1",
                linewidths=0.5 if effect_key is None else 2,
                label=f"{focus.mark} (outline)",
            )
        )
    if matrix:
        ends = [max(x.min(), y.min()), min(x.max(), y.max())]
        ax.plot(
            ends, ends, ":", color="0.3", lw=0.8, label="Trained and tested at one time"
        )
        ax.set(xlim=(x[0], x[-1]), ylim=(y[0], y[-1]))
        ax.set_box_aspect(1)
    ax.set_title(plain(view.where(focus.peak, dims[2:])))
    if colorbar:
        stat_colorbar(ax, view)


def row_order(layout: Layout, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Order channels of one type by side, then front to back; and name each row's side."""
    if layout.kind in SOURCE_KINDS and layout.kind != "volume":
        return places, np.char.capitalize(hemispheres(layout)[places])
    positions = layout.positions
    if layout.info is not None and layout.element == "channel":
        positions = np.array([channel["loc"][:3] for channel in layout.info["chs"]])
    if positions is None or not np.isfinite(positions[places]).all():
        return places, np.full(len(places), "")
    x, y = positions[places, :2].T
    on_scalp = (
        layout.info is not None and layout.channel_types[places[0]] in SCALP_TYPES
    )
    side = np.sign(x).astype(int) * (np.abs(x) > on_scalp * _MIDLINE * np.abs(x).max())
    if not side.any():
        return places, np.full(len(places), "")
    # The contacts of a shaft stay in their order.
    order = np.lexsort((-y * (on_scalp or layout.info is None), side))
    return places[order], np.array(["Left", "Mid", "Right"])[side[order] + 1]


def space_image(ax: Axes, view: View, kind: str, colorbar: bool = True) -> None:
    """Draw the rows of one channel type, or all of a space without types."""
    layout = view.layout
    places, sides = row_order(layout, np.flatnonzero(view.kinds == kind))
    x, y = set_axis(ax, "x", view, layout.dims[0]), np.arange(len(places) + 1) - 0.5
    _paint(ax, view, x, y, _indices(view)[:, places].T)
    ax.set_ylim(y[-1], y[0])
    ax.set_ylabel("" if kind else view.axis_label(layout.dims[1]))
    ax.set_title(count_places(layout, places) if kind else "")
    _name_rows(ax, layout, places)
    _name_sides(ax, sides)
    if colorbar:
        stat_colorbar(ax, view, pad=0.03 + 0.03 * (len(set(view.kinds)) > 1))


def _name_rows(ax: Axes, layout: Layout, places: np.ndarray) -> None:
    if layout.kind in SOURCE_KINDS:
        ax.set_yticks([])
    elif not layout.named_space:
        ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    else:
        ticks = range(0, len(places), -(-len(places) // _MOST_NAMES))
        names = [plain(layout.name(layout.space[places[row]])) for row in ticks]
        ax.set_yticks(ticks, names, fontsize=7 if len(ticks) > 12 else None)


def _name_sides(ax: Axes, sides: np.ndarray) -> None:
    starts = np.r_[0, np.flatnonzero(sides[1:] != sides[:-1]) + 1]
    for start, stop in zip(starts, [*starts[1:], len(sides)], strict=True):
        if start:
            ax.axhline(start - 0.5, color="0.2", linewidth=0.6)
        if sides[start]:
            ax.annotate(
                sides[start],
                (1, (start + stop - 1) / 2),
                xytext=(2, 0),
                xycoords=("axes fraction", "data"),
                textcoords="offset points",
                rotation=270,
                va="center",
                fontsize=7,
            )
