"""All results of one call, such as the terms of an ANOVA, on one page."""

from collections.abc import Sequence
from functools import partial

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..results.parts import Parts
from ..results.text.correction import members
from .canvas import Panel, Row, Sheet, own_legend, plain
from .courses import course, has_waveforms, waveforms
from .images import plane
from .maps import has_image, image_panels
from .topography import scalp_channels, topography
from .values import value_panels, value_width
from .view import Focus, View

_MOST_VALUES = 5


def plot_terms(
    titles: Sequence[str],
    results: Sequence[Parts],
    alpha: float,
    correction: str | None,
    show: bool,
) -> Figure:
    """Draw a row for each term: its map, and the data behind its best cluster."""
    views = [View(parts, alpha, correction) for parts in results]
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
    title = f"Significant: p ≤ {alpha:g} ({corrected})"
    note = first.outcome.values.left_out(_MOST_VALUES) if first.outcome.values else ""
    return Sheet.of_rows(rows, note).draw(None, title, show)


def _row_of_values(title: str, view: View) -> Row:
    panels = value_panels(view, _MOST_VALUES)[0]
    return Row(panels, [value_width(view)] * len(panels), 3.2, title)


def _row(title: str, view: View) -> Row:
    (focus,) = view.focuses(1)
    everything = view.whole(0)._replace(peak=focus.peak)
    if has_image(view):
        maps = image_panels(view)
    else:
        maps = [
            partial(
                plane if view.stat.ndim == 3 else course, view=view, focus=everything
            )
        ]
    panels: list[Panel] = [partial(_named, panel=maps[0], title=title), *maps[1:]]
    widths = [3.2 if len(maps) == 1 else 2.4] * len(maps)
    if len(scalp_channels(view, focus.peak)):
        panels.append(partial(topography, view=view, focus=focus))
        widths.append(2.8)
    if has_waveforms(view, focus):
        panels.append(partial(_cells, view=view, focus=focus))
        widths.append(3.2)
    return Row(
        panels, [1.15 * width for width in widths], 3 if has_image(view) else 2.4
    )


def _named(ax: Axes, panel: Panel, title: str) -> None:
    panel(ax)
    ax.set_title(plain(title), loc="left", fontweight="bold", y=1.1, pad=8)


def _cells(ax: Axes, view: View, focus: Focus) -> None:
    """Each term has conditions of its own, and so a legend of its own."""
    waveforms(ax, view, focus)
    ax.set_title(f"{focus.label}\n{ax.get_title()}")
    own_legend(ax, loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
