"""Panels of sources: the cortex, slices of a volume, or see-through views."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from scipy.spatial import KDTree

from ...results.text.wording import frame_name, hemispheres, number
from ..page.canvas import Panel, Row
from ..page.legends import swatch
from ..view import Focus, View
from .cortex import Hemisphere
from .images import VEIL
from .scales import color_key, stat_colorbar

_DIRECTIONS = ("Left–right", "Back–front", "Bottom–top")
_SQUARE = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) / 2
_GREY, _UNTESTED = "Never significant", "Not tested"


def _colors(view: View) -> np.ndarray:
    """Return each source's colour at its most extreme significant time; NaN for none."""
    at = np.where(marked := view.marked, view.size, -np.inf).argmax(axis=0)
    rgba = color_key(view).to_rgba(np.nan_to_num(view.stat[at, np.arange(len(at))]))
    rgba[~marked.any(axis=0)] = np.nan
    rgba[np.isnan(view.outcome.p).all(axis=0)] = 1
    return rgba


def _anatomy_colors(view: View) -> np.ndarray:
    """Return the colours of the whole source space, white where nothing was tested."""
    if (anatomy := view.layout.anatomy) is None:
        return _colors(view)
    rgba = np.ones((len(anatomy.points), 4))
    rgba[anatomy.places] = _colors(view)
    return rgba


def _explain(ax: Axes, view: View, rgba: np.ndarray, colorbar: bool) -> None:
    is_part = np.any(view.mask != view.marked)
    swatch(ax, VEIL, f"Not in this {view.outcome.noun}" if is_part else _GREY)
    if np.any(np.all(rgba == 1, axis=1)):
        swatch(ax, "w", _UNTESTED)
    if colorbar and view.marked.any():
        stat_colorbar(ax, view, "Peak ", pad=0.05)


def _has_mesh(view: View) -> bool:
    """Older results have none, and nor have source spaces without triangles."""
    anatomy = view.layout.anatomy
    return bool(anatomy and len(np.unique(anatomy.spaces[anatomy.triangles[:, 0]])) > 1)


def around_peak(ax: Axes, view: View, focus: Focus) -> None:
    """Draw the face of the cortex on which a peak lies, or the level slice through it."""
    positions, sides = np.asarray(view.layout.positions), hemispheres(view.layout)
    if (own := sides[focus.peak[-1]]) == "volume":
        volume_slice(ax, view, focus, 2)
    elif _has_mesh(view):
        side = positions[focus.peak[-1], 0] > np.median(positions[sides == own, 0])
        _face(ax, view, _hemisphere(view, int(own == "right")), 1 if side else -1, True)
    else:
        _projection(ax, view, 2)


def _hemisphere(view: View, half: int) -> tuple[Hemisphere, int]:
    assert view.layout.anatomy is not None
    return Hemisphere.of(view.layout.anatomy, half), half


def _face(
    ax: Axes, view: View, of: tuple[Hemisphere, int], side: int, colorbar: bool
) -> None:
    (hemisphere, half), rgba = of, _anatomy_colors(view)
    hemisphere.draw(ax, rgba, side)
    face = "lateral" if (side > 0) == half else "medial"
    ax.set_title(f"{('Left', 'Right')[half]} hemisphere, {face}")
    _explain(ax, view, rgba, colorbar)


def cortex_row(view: View) -> Row:
    """Both faces of both hemispheres, or else three see-through views."""
    if not _has_mesh(view):
        views: list[Panel] = [partial(_projection, view=view, axis=k) for k in range(3)]
        return Row(views, [2.8] * 3, 3)
    panels: list[Panel] = [
        partial(_face, view=view, of=of, side=side, colorbar=(of[1], side) == (1, 1))
        for of in (_hemisphere(view, 0), _hemisphere(view, 1))
        for side in (-1, 1)
    ]
    return Row(panels, [2.5] * 4, 2.2)


def _label_plane(ax: Axes, view: View, axis: int) -> list[int]:
    """Label the plane across one axis, and return the two that span it."""
    across = [k for k in range(3) if k != axis]
    x, y = (f"{_DIRECTIONS[k]} (mm)" for k in across)
    ax.set(aspect="equal", xlabel=f"{x}\nin {frame_name(view.layout)}", ylabel=y)
    ax.spines[["top", "right"]].set_visible(False)
    return across


def volume_slice(ax: Axes, view: View, focus: Focus, axis: int) -> None:
    """Draw the sources in the plane through a peak, each as a square."""
    layout, across = view.layout, _label_plane(ax, view, axis)
    positions = 1e3 * np.asarray(layout.positions)
    peak, rgba = positions[focus.peak[-1]], _anatomy_colors(view)
    in_volume = hemispheres(layout) == "volume"
    if anatomy := layout.anatomy:
        positions = 1e3 * anatomy.points
        in_volume = anatomy.spaces >= 2 * (layout.kind == "mixed")
    points, rgba = positions[in_volume], rgba[in_volume]
    gaps = KDTree(points).query(points, 2)[0][:, 1]
    step = np.median(gaps) if len(points) > 1 else 5.0
    near = np.abs(points[:, axis] - peak[axis]) <= step / 2
    squares = points[near][:, np.newaxis, across] + step * _SQUARE
    faces = np.where(np.isnan(rgba[near]), VEIL, rgba[near])
    ax.add_collection(
        PolyCollection(squares, facecolors=faces, edgecolors="0.8", linewidths=0.2)
    )
    ax.plot(
        *peak[across], "P", color="w", markeredgecolor="k", markersize=6, label="Peak"
    )
    ax.update_datalim(points[:, across])
    ax.autoscale()
    ax.set_title(f"{'xyz'[axis]} = {number(round(peak[axis]))} mm")
    _explain(ax, view, rgba, colorbar=axis == 2)


def _projection(ax: Axes, view: View, axis: int) -> None:
    """Draw a see-through view, with the strongest sources on top."""
    rgba, across = _colors(view), _label_plane(ax, view, axis)
    order = np.argsort(np.where(view.marked, view.size, -np.inf).max(axis=0))
    x, y = 1e3 * np.asarray(view.layout.positions)[order][:, across].T
    area = float(np.clip(6000 / len(np.unique(np.c_[x, y].round(), axis=0)), 3, 120))
    faces = np.where(np.isnan(rgba), VEIL, rgba)[order]
    ax.scatter(x, y, s=area, c=faces, linewidths=0, rasterized=True)
    ax.margins(0.08)
    _explain(ax, view, rgba, colorbar=axis == 2)
