"""The figure over sources."""

from functools import partial

from ...results.text.wording import hemispheres
from ..page.canvas import Row, Sheet
from ..panels.brain import cortex_row, volume_slice
from ..panels.kinds import cluster_row
from ..view import View
from .maps import sensors


def sources(view: View) -> Sheet:
    """The peak over time of each significant source, and a row for each first cluster."""
    if view.layout.positions is None:
        return sensors(view)
    focuses, in_volume = view.focuses(), hemispheres(view.layout) == "volume"
    rows = [] if in_volume.all() else [cortex_row(view)]
    for focus in focuses:
        detail = cluster_row(view, focus)
        if in_volume[focus.peak[-1]]:
            slices = [
                partial(volume_slice, view=view, focus=focus, axis=k) for k in range(3)
            ]
            rows.append(Row(slices, [2.7] * 3, 2.8, focus.label))
            detail = detail._replace(heading="", height=2.1)
        rows.append(detail)
    return Sheet.of_rows(rows, view.note(focuses))
