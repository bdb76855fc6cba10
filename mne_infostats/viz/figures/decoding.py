"""Figures of decoding: the scores, and the activation pattern where they peak."""

from functools import partial

from ..page.canvas import Panel, Row, Sheet
from ..panels.courses import has_diagonal
from ..panels.images import plane_axes
from ..panels.kinds import has_image, image_panels, row_of
from ..panels.patterns import pattern, pattern_kinds
from ..panels.topography import scalp_channels
from ..view import Focus, View


def decoding(view: View) -> Sheet:
    """A row for all channels together, or one for each of the first clusters in space."""
    if "space" not in view.layout.dims:
        return Sheet.of_rows(_rows(view, view.focuses(1)[0]._replace(label="")))
    focuses = view.focuses()
    rows = [row for focus in focuses for row in _rows(view, focus)]
    if has_image(view):
        images = image_panels(view)
        rows.insert(0, Row(images, [3.0] * len(images), 3.7))
    return Sheet.of_rows(rows, view.note(focuses))


def _rows(view: View, focus: Focus) -> list[Row]:
    """The scores and the patterns; the patterns go below if one row would be too wide."""
    names = ["image"] if plane_axes(view.layout) else []
    names += ["effect"] if has_diagonal(view) or not names else []
    names += ["topomap"] if len(scalp_channels(view, focus.peak)) else []
    row = row_of(view, focus, names, 2.9)
    patterns: list[Panel] = [
        partial(pattern, view=view, focus=focus, kind=kind)
        for kind in pattern_kinds(view, focus)
    ]
    widths = [3.3] * len(patterns)
    if len(names) + len(patterns) > 3:
        return [row, Row(patterns, widths, 2.9)]
    return [
        row._replace(panels=[*row.panels, *patterns], widths=[*row.widths, *widths])
    ]
