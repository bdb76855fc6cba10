"""Figures over sources: the cortex, or slices of a volume."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from scipy.spatial import KDTree

from ..results.text.wording import hemispheres, number
from .canvas import Panel, Row, Sheet
from .cortex import Hemisphere
from .images import VEIL, swatch
from .maps import cluster_row, sensors
from .scales import color_key, stat_colorbar
from .view import Focus, View

_DIRECTIONS = ("Left–right (mm)", "Back–front (mm)", "Bottom–top (mm)")
_SQUARE = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) / 2
_GREY, _UNTESTED = "Never significant", "Not tested"


def sources(view: View) -> Sheet:
    """The peak over time of each significant source, and a row for each first cluster."""
    if view.layout.positions is None:
        return sensors(view)
    focuses, in_volume = view.focuses(), hemispheres(view.layout) == "volume"
    rows = [] if in_volume.all() else [_cortex_row(view)]
    for focus in focuses:
        detail = cluster_row(view, focus)
        if in_volume[focus.peak[-1]]:
            slices = [partial(_slice, view=view, focus=focus, axis=k) for k in range(3)]
            rows.append(Row(slices, [2.7] * 3, 2.6, focus.label))
            detail = detail._replace(heading="", height=2.1)
        rows.append(detail)
    return Sheet.of_rows(rows, view.note(focuses))


def _colors(view: View) -> np.ndarray:
    """Return each source's colour at its most extreme significant time; NaN for none."""
    at = np.where(view.mask, view.size, -np.inf).argmax(axis=0)
    rgba = color_key(view).to_rgba(np.nan_to_num(view.stat[at, np.arange(len(at))]))
    rgba[~view.mask.any(axis=0)] = np.nan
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
    swatch(ax, VEIL, _GREY)
    if np.any(np.all(rgba == 1, axis=1)):
        swatch(ax, "w", _UNTESTED)
    if colorbar and view.mask.any():
        stat_colorbar(ax, view, "Peak ", pad=0.05)


def _cortex_row(view: View) -> Row:
    anatomy = view.layout.anatomy
    meshes: Any = (
        [] if anatomy is None else np.unique(anatomy.spaces[anatomy.triangles[:, 0]])
    )
    if (
        anatomy is None or len(meshes) < 2
    ):  # an older result, or a space without triangles
        return Row(
            [partial(_projection, view=view, axis=k) for k in range(3)], [2.8] * 3, 3
        )
    rgba, halves = _anatomy_colors(view), [Hemisphere.of(anatomy, k) for k in (0, 1)]

    def panel(ax: Axes, half: int, side: int) -> None:
        halves[half].draw(ax, rgba, side)
        face = "lateral" if (side > 0) == half else "medial"
        ax.set_title(f"{('Left', 'Right')[half]} hemisphere, {face}")
        _explain(ax, view, rgba, colorbar=(half, side) == (1, 1))

    panels: list[Panel] = [
        partial(panel, half=half, side=side) for half in (0, 1) for side in (-1, 1)
    ]
    return Row(panels, [2.5] * 4, 2.2)


def _label_plane(ax: Axes, axis: int) -> list[int]:
    """Label the plane across one axis, and return the two that span it."""
    across = [k for k in range(3) if k != axis]
    ax.set(aspect="equal", xlabel=_DIRECTIONS[across[0]], ylabel=_DIRECTIONS[across[1]])
    ax.spines[["top", "right"]].set_visible(False)
    return across


def _slice(ax: Axes, view: View, focus: Focus, axis: int) -> None:
    """Draw the sources in the plane through a peak, each as a square."""
    layout, across = view.layout, _label_plane(ax, axis)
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
    rgba, across = _colors(view), _label_plane(ax, axis)
    order = np.argsort(np.where(view.mask, view.size, -np.inf).max(axis=0))
    x, y = 1e3 * np.asarray(view.layout.positions)[order][:, across].T
    area = float(np.clip(6000 / len(np.unique(np.c_[x, y].round(), axis=0)), 3, 120))
    faces = np.where(np.isnan(rgba), VEIL, rgba)[order]
    ax.scatter(x, y, s=area, c=faces, linewidths=0, rasterized=True)
    ax.margins(0.08)
    _explain(ax, view, rgba, colorbar=axis == 2)
