"""Draws a result's panels at a journal's size, and finds text that cannot be read."""

from itertools import combinations
from unittest import mock

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.transforms import Affine2D, Bbox

PANELS = ("image", "effect", "waveforms", "topomap", "subjects")
COLUMNS = {89: 2, 180: 4}
"""The panels in a row, by a figure's width in mm."""


def printed(result, width):
    """Return a figure in 7 pt with every panel that suits a result, and their names."""
    n_columns, drawn = COLUMNS[width], []
    n_rows = -(-len(PANELS) // n_columns)
    with plt.rc_context({"font.size": 7}):
        fig = plt.figure(figsize=(width / 25.4, 2.3 * n_rows), layout="constrained")
        for kind in PANELS:
            ax = fig.add_subplot(n_rows, n_columns, len(drawn) + 1)
            try:
                result.plot(kind, axes=ax, show=False)
                drawn.append(kind)
            except ValueError as error:
                assert "does not suit this result" in str(error)
                ax.remove()
    return fig, drawn


def unreadable(fig):
    """Draw a figure, and list the texts that leave it and the pairs that overlap."""
    with mock.patch.object(Text, "draw", autospec=True, side_effect=Text.draw) as draw:
        fig.draw_without_rendering()
    texts = dict.fromkeys(call.args[0] for call in draw.call_args_list)
    boxes = [
        (text.get_text(), _outline(text))
        for text in texts
        if text.get_visible() and text.get_text().strip()
    ]
    faults = [
        name
        for name, box in boxes
        if fig.bbox.padded(1).count_contains(box.vertices) < len(box.vertices)
    ]
    return faults + [
        (a, b)
        for (a, first), (b, second) in combinations(boxes, 2)
        if _bounds(first).overlaps(_bounds(second)) and first.intersects_path(second)
    ]


def _bounds(path):
    return Bbox([path.vertices.min(0), path.vertices.max(0)])


def _outline(text):
    """Return the rectangle of a text, turned as the text is."""
    centre, angle = text.get_window_extent().get_points().mean(0), text.get_rotation()
    text.set_rotation(0)
    half = text.get_window_extent().size / 2 - 0.5  # in pixels: touching is allowed
    text.set_rotation(angle)
    corners = Bbox([-half, half]).corners()[[0, 1, 3, 2, 0]]
    turned = Affine2D().rotate_deg(angle).transform(corners)
    return Path(turned + np.asarray(centre))
