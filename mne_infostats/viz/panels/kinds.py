"""The five panels, which the user can draw singly, and of which the overviews are made."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

from matplotlib.axes import Axes

from ..page.canvas import Panel, Row, Sheet, add_heading
from ..view import Focus, View
from . import brain, edges
from .courses import (
    effect,
    has_diagonal,
    missing_waveforms,
    waveforms,
    why_no_waveforms,
)
from .images import effect_plane, plane, plane_axes, space_image
from .patterns import pattern, pattern_kinds
from .subjects import subjects, why_no_subjects
from .topography import scalp_channels, topography


class Kind(NamedTuple):
    """One of the panels."""

    draw: Callable[..., None]
    """Takes `ax`, `view` and `focus`."""
    why_not: Callable[[View, Focus], str]
    """Says why it does not suit a result, or returns no text."""
    width: float
    """In inches, in an overview."""


def has_image(view: View) -> bool:
    """Whether a map has two axes of more than one point."""
    return view.stat.ndim == 2 and min(view.stat.shape) > 1


def _image(ax: Axes, view: View, focus: Focus) -> None:
    if not plane_axes(view.layout):
        space_image(ax, view, view.kinds[focus.peak[-1]], outlined=view.chosen(focus))
        return
    if "space" not in view.layout.dims and view.cluster is None:
        focus = view.whole(0)._replace(peak=focus.peak)
    (effect_plane if view.is_decoding else plane)(ax, view, focus)


def _why_no_image(view: View, focus: Focus) -> str:
    suits = has_image(view) or plane_axes(view.layout)
    return "" if suits else "An image needs two axes of more than one point."


def _topomap_of(view: View, focus: Focus) -> Callable[[Axes, View, Focus], None] | None:
    """Return what draws the result over space, if anything can."""
    if len(scalp_channels(view, focus.peak)):
        return topography
    if view.layout.positions is not None:
        return brain.around_peak
    if view.is_network:
        return edges.network
    kinds = pattern_kinds(view, focus)
    return partial(pattern, kind=kinds[0]) if kinds else None


def _topomap(ax: Axes, view: View, focus: Focus) -> None:
    if draw := _topomap_of(view, focus):
        draw(ax, view, focus)


def _why_no_topomap(view: View, focus: Focus) -> str:
    if _topomap_of(view, focus):
        return ""
    return "It needs six scalp channels with positions, a source space, or a network."


PANELS = {
    "image": Kind(_image, _why_no_image, 3.6),
    "effect": Kind(effect, lambda view, focus: "", 3.2),
    "waveforms": Kind(waveforms, why_no_waveforms, 3.2),
    "topomap": Kind(_topomap, _why_no_topomap, 3.1),
    "subjects": Kind(subjects, why_no_subjects, 2.4),
}


def single(view: View, name: str) -> Sheet:
    """One panel, of the chosen cluster or else the most significant."""
    (focus,), kind = view.focuses(1), PANELS[name]
    if reason := kind.why_not(view, focus):
        others = [k for k, other in PANELS.items() if not other.why_not(view, focus)]
        raise ValueError(
            f"The panel {name!r} does not suit this result. {reason} It has the panels "
            f"{', '.join(map(repr, others))}."
        )

    def panel(ax: Axes) -> None:
        kind.draw(ax, view, focus)
        # The only significant cluster needs no name, and nor does a whole map.
        is_clear = len(view.outcome.found) == 1 and focus.points.any()
        if not (is_clear or _shows_all(view, focus, name)):
            add_heading(ax, focus.short_label)

    return Sheet([panel], [[0]], None)


def _shows_all(view: View, focus: Focus, name: str) -> bool:
    """Whether a panel is of everything that is significant, and not of the focus alone."""
    if name == "effect" and view.layout.dims == ("space",):  # a dot for every place
        return True
    if view.cluster is not None:
        return False
    if name == "topomap":
        # Without an axis of space, the pattern is that of the best score in any cluster.
        of_all = _topomap_of(view, focus) in (brain.around_peak, edges.network)
        return bool(focus.points.any()) and (of_all or "space" not in view.layout.dims)
    return view.stat.ndim == {"image": 2, "effect": 1 + has_diagonal(view)}.get(name)


def row_of(view: View, focus: Focus, names: Iterable[str], height: float) -> Row:
    """Return a row of those of some panels that suit a focus, under its label."""
    kinds = {k: PANELS[k] for k in names if not PANELS[k].why_not(view, focus)}
    panels: list[Panel] = [
        partial(k.draw, view=view, focus=focus) for k in kinds.values()
    ]
    widths = [kind.width for kind in kinds.values()]
    return Row(panels, widths, height, focus.label, int("subjects" in kinds))


def details(view: View, focus: Focus) -> list[str]:
    """Name the panels that an overview shows of a cluster, beside its course or map."""
    # The only curve of a one-sample test at one place would repeat the effect.
    repeats = (
        view.description.rows.waveform_kind == "mean" and view.n_averaged(focus) < 2
    )
    names = [] if repeats or view.generalization_axes else ["waveforms"]
    if len(scalp_channels(view, focus.peak)):
        names.append("topomap")
    return [*names, "subjects"] if focus.points.any() and focus.label else names


def cluster_row(view: View, focus: Focus) -> Row:
    """A cluster's own course or map, the data behind it, its topography and its subjects."""
    first, height = ("image", 2.9) if view.stat.ndim == 3 else ("effect", 2.5)
    row = row_of(view, focus, [first, *details(view, focus)], height)
    return row._replace(
        heading=focus.label and focus.label + missing_waveforms(view, focus)
    )


def image_panels(view: View) -> list[Panel]:
    """Return an image for each channel type; the last has their common colour bar."""
    if view.layout.dims[-1] != "space":
        return [partial(plane, view=view, focus=view.whole(0))]
    kinds = list(dict.fromkeys(view.kinds))
    return [
        partial(space_image, view=view, kind=kind, colorbar=kind == kinds[-1])
        for kind in kinds
    ]
