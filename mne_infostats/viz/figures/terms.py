"""All results of one call, such as the terms of an ANOVA, on one page."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from matplotlib.axes import Axes
from matplotlib.transforms import ScaledTranslation

from ...results.text.correction import members
from ..page.canvas import Panel, Row, Sheet, add_heading, title_of
from ..page.fitting import plain
from ..panels import edges
from ..panels.courses import course
from ..panels.images import plane
from ..panels.kinds import details, has_image, image_panels, row_of
from ..view import View
from .values import value_panels, value_width

_MOST_VALUES = 5


def terms(titles: Sequence[str], views: Sequence[View]) -> tuple[Sheet, str]:
    """Return a row for each term, with its map and its best cluster; and a title."""
    first = views[0]
    if first.stat.ndim > 3:
        raise ValueError("Maps with more than three axes cannot be drawn.")
    rows = list(map(_row_of_values if first.outcome.values else _row, titles, views))
    # Rows line up, whether or not a term has a cluster to show.
    widths = max((row.widths for row in rows), key=len)
    for k, row in enumerate(rows):
        blanks = [Axes.set_axis_off] * (len(widths) - len(row.panels))
        rows[k] = row._replace(panels=[*row.panels, *blanks], widths=widths)
    together = first.description.family and first.outcome.correction
    over = f"for each {first.method.member_noun}"
    if together:
        over = f"over {members(first.description)}"
    corrected = f"{first.outcome.title}, {over}"
    title = f"Significant: p ≤ {first.alpha:g} ({corrected})"
    note = first.outcome.values.left_out(_MOST_VALUES) if first.outcome.values else ""
    return replace(Sheet.of_rows(rows, note), own_legends=True), title


def _row_of_values(title: str, view: View) -> Row:
    panels = value_panels(view, _MOST_VALUES)[0]
    return Row(panels, [value_width(view)] * len(panels), 3.2, title)


def _row(title: str, view: View) -> Row:
    (focus,), maps = view.focuses(1), _maps(view)
    rest = row_of(view, focus, details(view, focus), 0)
    panels: list[Panel] = [partial(_named, panel=maps[0], title=title), *maps[1:]]
    panels += [
        panel if k else partial(_headed, panel=panel, heading=focus.label)
        for k, panel in enumerate(rest.panels)
    ]
    widths = [3.7 if len(maps) == 1 else 2.8] * len(maps) + list(rest.widths)
    return Row(panels, widths, 3.3 if has_image(view) or view.is_network else 2.8)


def _maps(view: View) -> list[Panel]:
    """Return the panels that show all that is significant."""
    maps: list[Panel] = [partial(edges.network, view=view)] if view.is_network else []
    if has_image(view):
        return maps + image_panels(view)
    if maps and view.stat.size == view.stat.shape[-1]:  # one value for each edge
        return maps
    everything = view.whole(0)._replace(peak=view.focuses(1)[0].peak)
    draw = plane if view.stat.ndim == 3 else course
    return [*maps, partial(draw, view=view, focus=everything)]


def _named(ax: Axes, panel: Panel, title: str) -> None:
    panel(ax)
    own = title_of(ax)
    ax.set_title("")
    ax.set_title(own, loc="center")
    name = ax.set_title(plain(title), loc="left", fontweight="bold", y=1)
    inches = (
        1.3
        * name.get_fontproperties().get_size_in_points()
        / 72
        * (1 + own.count("\n"))
    )
    above_own = ScaledTranslation(0, inches, ax.figure.dpi_scale_trans)
    name.set_transform(name.get_transform() + above_own)


def _headed(ax: Axes, panel: Panel, heading: str) -> None:
    panel(ax)
    add_heading(ax, heading)
