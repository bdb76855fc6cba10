"""Images of the statistic, in which what is not significant fades."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.ticker import MaxNLocator

from ...inputs.space.layout import SOURCE_KINDS, Layout
from ...inputs.space.positions import SCALP_TYPES
from ...results.text.wording import count_places, hemispheres
from ..page.fitting import SideName, plain, room
from ..page.legends import swatch
from ..page.style import scaled, users_own
from ..view import Focus, View, colors
from .scales import add_colorbar, color_key, set_axis, stat_colorbar

FADED = "Not significant (faded)"
VEIL, _UNTESTED = np.array([0.88, 0.88, 0.88, 1]), (0.5, 0.5, 0.5, 1)

_KEPT = 0.22
"""The share of its colour that a faded cell keeps. The grey tells it from a small value."""
_MOST_NAMES = 24
_MIDLINE = 0.06  # of the sensors' distance from the centre of the head


def fade(rgba: np.ndarray) -> np.ndarray:
    """Return colours as they look where nothing is significant."""
    return _KEPT * rgba + (1 - _KEPT) * VEIL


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


def _add_outline(
    ax: Axes, mask: np.ndarray, x: np.ndarray, y: np.ndarray, mark: str, width: float
) -> None:
    if segments := outline(mask, x, y):
        label = f"{mark} (outline)"
        ax.add_collection(LineCollection(segments, colors="0.1", lw=width, label=label))


def plane_axes(layout: Layout) -> tuple[str, ...]:
    """Return the last two axes other than space, or none if there are fewer."""
    dims = tuple(dim for dim in layout.dims if dim != "space")
    return dims[-2:] if len(dims) > 1 else ()


def _plane_cells(view: View, focus: Focus) -> tuple[str, str, np.ndarray]:
    """Return the axes of a plane's rows and columns, and the flat point in each cell."""
    rows, columns = dims = view.generalization_axes or plane_axes(view.layout)
    cells = _indices(view)[view.through(focus, dict.fromkeys(dims, slice(None)))]
    in_order = view.layout.dims.index(rows) < view.layout.dims.index(columns)
    return rows, columns, cells if in_order else cells.T


def plane(
    ax: Axes, view: View, focus: Focus, colorbar: bool = True, effect_key: Any = None
) -> None:
    """Draw two axes, such as frequency and time, at a peak's place along the others.

    Given colours for the effect, draw that in place of the statistic, with nothing faded.
    """
    rows, columns, cells = _plane_cells(view, focus)
    x, y = set_axis(ax, "x", view, columns), set_axis(ax, "y", view, rows)
    if effect_key is None:
        _paint(ax, view, x, y, cells)
    else:
        rgba = effect_key.to_rgba(view.effect(focus).ravel()[cells])
        ax.pcolormesh(x, y, rgba, rasterized=True)
    width = 0.5 if effect_key is None else scaled(1.2)
    _add_outline(ax, focus.points.ravel()[cells], x, y, focus.mark, width)
    if view.generalization_axes:
        ends = [max(x.min(), y.min()), min(x.max(), y.max())]
        ax.plot(
            ends, ends, ":", color="0.3", lw=0.8, label="Trained and tested at one time"
        )
        ax.set(xlim=(x[0], x[-1]), ylim=(y[0], y[-1]))
        ax.set_box_aspect(1)
    others = [dim for dim in view.layout.dims if dim not in (rows, columns)]
    ax.set_title(plain(view.where(focus.peak, others)))
    if colorbar:
        stat_colorbar(ax, view)


def effect_plane(ax: Axes, view: View, focus: Focus) -> None:
    """Draw a plane of the effect, such as a decoder's scores, about its value by chance."""
    values = view.effect(focus).ravel()[_plane_cells(view, focus)[2]]
    zero = view.no_effect(focus)
    scale = colors(zero, np.nanmax(np.abs(values - zero)) or 1.0, 0)
    key = ScalarMappable(Normalize(scale["vmin"], scale["vmax"]), scale["cmap"])
    plane(ax, view, focus, False, key)
    add_colorbar(ax, key, view.effect_label(focus))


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
    margin = on_scalp * _MIDLINE * np.linalg.norm(positions[places], axis=1).max()
    side = np.sign(x).astype(int) * (np.abs(x) > margin)
    # The contacts of a shaft stay in their order.
    order = np.lexsort((-y * (on_scalp or layout.info is None), side))
    names = ["Left", "Mid", "Right"] if side.any() else [""] * 3
    return places[order], np.array(names)[side[order] + 1]


def space_image(
    ax: Axes,
    view: View,
    kind: str,
    colorbar: bool = True,
    outlined: np.ndarray | None = None,
) -> None:
    """Draw the rows of one channel type, or all of a space without types."""
    layout = view.layout
    places, sides = row_order(layout, np.flatnonzero(view.kinds == kind))
    x, y = set_axis(ax, "x", view, layout.dims[0]), np.arange(len(places) + 1) - 0.5
    _paint(ax, view, x, y, _indices(view)[:, places].T)
    if outlined is not None:
        width = min(0.5, 0.3 * room(ax)[1] / len(places))  # it must not cover thin rows
        _add_outline(ax, outlined[:, places].T, x, y, "The chosen cluster", width)
    ax.set_ylabel("" if kind else view.axis_label(layout.dims[1]))
    ax.set_title(count_places(layout, places) if kind else "")
    label_rows(ax, layout, places, sides)
    if colorbar:
        stat_colorbar(ax, view, gap=scaled(9) if sides[0] else 0)


def label_rows(ax: Axes, layout: Layout, places: np.ndarray, sides: np.ndarray) -> None:
    """Name the rows that `row_order` gave, with the first at the top."""
    ax.set_ylim(len(places) - 0.5, -0.5)
    _name_rows(ax, layout, places)
    _name_sides(ax, sides)


def _name_rows(ax: Axes, layout: Layout, places: np.ndarray) -> None:
    if layout.kind in SOURCE_KINDS:
        ax.set_yticks([])
    elif not layout.named_space:
        ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    else:
        ticks = range(0, len(places), -(-len(places) // _MOST_NAMES))
        names = [plain(layout.name(layout.space[places[row]])) for row in ticks]
        ax.set_yticks(ticks, names)
        if len(ticks) > 12 and users_own("ytick.labelsize") is None:
            ax.tick_params("y", labelsize="small")


def _name_sides(ax: Axes, sides: np.ndarray) -> None:
    starts = np.r_[0, np.flatnonzero(sides[1:] != sides[:-1]) + 1]
    for start, stop in zip(starts, [*starts[1:], len(sides)], strict=True):
        if start:
            ax.axhline(start - 0.5, color="0.2", linewidth=0.6)
        if sides[start]:
            ax.add_artist(SideName(str(sides[start]), (start - 0.5, stop - 0.5), ax))
