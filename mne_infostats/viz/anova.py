"""All terms of an analysis of variance on one page."""

from collections.abc import Mapping
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..inputs.layout import Layout
from ..results.description import Description
from ..results.pvalues import correction_title
from .canvas import Sheet, plain
from .maps import add_legend
from .panels import course, space_image, time_frequency
from .view import View


def plot_terms(
    terms: Mapping[str, tuple[Layout, dict[str, np.ndarray], Description]],
    alpha: float,
    correction: str | None,
    show: bool,
) -> Figure:
    """Draw each term's main panel, from its layout, arrays and description."""
    views = {term: View(*parts, alpha, correction) for term, parts in terms.items()}
    panels = [partial(_panel, term=term, view=view) for term, view in views.items()]
    first = next(iter(views.values()))
    if first.stat.ndim > 3:
        raise ValueError("Maps with more than three axes cannot be drawn.")
    sheet = Sheet.grid(
        panels, 2 if len(panels) in (2, 4) else 3, (4.2, 3.2), finish=add_legend
    )
    name = correction_title(correction, first.description)
    return sheet.draw(None, f"Marked: p ≤ {alpha:g} ({name}, for each term)", show)


def _panel(ax: Axes, term: str, view: View) -> None:
    finding = view.findings(1)[0]._replace(points=view.mask)
    if view.stat.ndim == 3:
        time_frequency(ax, view, finding)
    elif view.stat.ndim == 2 and min(view.stat.shape) > 1:
        space_image(ax, view)
    else:
        course(ax, view, finding)
    ax.set_title(plain(term.replace(":", " × ")), loc="left", fontweight="bold")
