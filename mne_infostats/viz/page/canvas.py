"""Lays panels out in a new figure, or in the user's axes."""

import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, cast

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .fitting import fit, fit_text, plain
from .legends import figure_legend, panel_legend
from .showing import present
from .style import new_figure_style, scaled, users_own

Panel = Callable[[Axes], Any]

_MARGIN = 0.8  # inches, for the title and the legend
_SQUEEZE = 0.75
"""The share of its width down to which a panel shrinks, to fit the user's figure size."""


def wrapped(text: str, width: int) -> str:
    """Break each line of a label that is longer than `width` characters."""
    lines = []
    for line in text.splitlines():
        name, space, unit = line.rpartition(" (")
        # A unit in brackets moves to the next line whole.
        whole = space and line.endswith(")") and len(unit) < width < len(line)
        lines += [name, f"({unit}"] if whole else [line]
    return "\n".join(textwrap.fill(x, width, break_on_hyphens=False) for x in lines)


def title_of(ax: Axes) -> str:
    """Return a panel's title, on whichever side the user's style puts titles."""
    return ax.get_title(plt.rcParams["axes.titlelocation"])


def add_heading(ax: Axes, heading: str) -> None:
    """Put a line above a panel's title."""
    ax.set_title(f"{plain(heading)}\n{title_of(ax)}".strip())


class Row(NamedTuple):
    """Panels side by side under one heading. Sizes are in inches."""

    panels: Sequence[Panel]
    widths: Sequence[float]
    height: float
    heading: str = ""
    n_spare: int = 0
    """So many of its last panels go into the user's axes only after all others."""

    def within(self, width: float) -> list["Row"]:
        """Break the row into as few as are no wider than `width`."""
        n_rows = min(int(np.ceil(sum(self.widths) / width)), len(self.panels))
        return [
            Row(
                [self.panels[k] for k in part],
                [self.widths[k] for k in part],
                self.height,
                "" if part[0] else self.heading,
            )
            for part in np.array_split(range(len(self.panels)), n_rows)
        ]


@dataclass(frozen=True)
class Sheet:
    """Panels, the main one first, and how a new figure arranges them."""

    panels: Sequence[Panel]
    cells: Sequence[Sequence[int]]
    """The number of the panel in each cell of a grid."""
    size: tuple[float, float] | None
    """In inches, for our own font. None is the size in ``rcParams``, for a single panel."""
    options: dict[str, Any] = field(default_factory=dict)
    finish: Callable[[Figure, list[Axes]], Any] | None = None
    """Adds what the panels of a new figure share."""
    note: str = ""
    """What the figure leaves out."""
    rows: Sequence[Row] = ()
    """In place of `cells`, for rows whose panels need not line up."""
    own_legends: bool = False
    """Whether each panel names its own conditions, since they differ."""

    @classmethod
    def grid(
        cls,
        panels: Sequence[Panel],
        n_columns: int,
        cell: tuple[float, float],
        **options: Any,
    ) -> "Sheet":
        """Fill rows with panels of one size."""
        n_columns = min(n_columns, len(panels))
        numbers = np.arange(-(-len(panels) // n_columns) * n_columns)
        cells = (
            np.where(numbers < len(panels), numbers, -1).reshape(-1, n_columns).tolist()
        )
        size = max(cell[0] * n_columns, 5.5), cell[1] * len(cells) + _MARGIN
        return cls(panels, cells, size, **options)

    @classmethod
    def of_rows(cls, rows: Sequence[Row], note: str = "") -> "Sheet":
        """Stack rows, with one legend below them."""
        width = max(6.5, *(sum(row.widths) for row in rows))
        size = width, sum(row.height for row in rows) + _MARGIN
        panels = [panel for row in rows for panel in row.panels]
        return cls(panels, [], size, note=note, rows=rows)

    def draw(self, axes: Any, title: str, show: bool, legend: Any = True) -> Figure:
        """Draw every panel; or, given axes, as many as there are axes."""
        if axes is not None:
            return present(self._fill(axes, legend), show)
        title = "\n".join(filter(None, [title, self.note]))
        with new_figure_style():
            return present(self._in_users_size()._new_figure(title, legend), show)

    def _in_users_size(self) -> "Sheet":
        """Grow with the font. Rows break to fit a width in ``rcParams``; a grid cannot."""
        if self.size is None:
            return self
        width, height = map(scaled, self.size)
        if wanted := users_own("figure.figsize"):
            if self.rows:
                most = wanted[0] / scaled(_SQUEEZE)
                rows = [part for row in self.rows for part in row.within(most)]
                height = scaled(sum(row.height for row in rows) + _MARGIN)
                return replace(self, size=(wanted[0], height), rows=rows)
            width = max(wanted[0], _SQUEEZE * width)
        return replace(self, size=(width, height))

    def _new_figure(self, title: str, legend: Any) -> Figure:
        fig = plt.figure(figsize=self.size, layout="constrained")
        try:
            axes = self._row_axes(fig) if self.rows else self._grid_axes(fig)
            if title:
                size = users_own("figure.titlesize") or "medium"
                fit_text(fig.suptitle(plain(title), size=size), 68 * fig.get_figwidth())
            for panel, ax in zip(self.panels, axes, strict=True):
                panel(ax)
            if self.finish:
                self.finish(fig, axes)
            self._explain(fig, axes, legend)
        except BaseException:
            plt.close(fig)
            raise
        return fig

    def _explain(self, fig: Figure, axes: list[Axes], legend: Any) -> None:
        for ax in axes:
            fit(ax)
            if self.own_legends:
                panel_legend(ax, legend and "conditions")
        figure_legend(fig, legend)

    def _grid_axes(self, fig: Figure) -> list[Axes]:
        cells: Any = self.cells
        mosaic = fig.subplot_mosaic(cells, empty_sentinel=-1, **self.options)
        return [mosaic[number] for number in range(len(self.panels))]

    def _row_axes(self, fig: Figure) -> list[Axes]:
        heights, axes = [row.height for row in self.rows], []
        strips = fig.subfigures(len(heights), squeeze=False, height_ratios=heights)
        for row, strip in zip(self.rows, np.ravel(strips), strict=True):
            strip.set_facecolor("none")
            if row.heading:
                style: Any = dict(x=0.01, ha="left", fontsize="medium", weight="bold")
                heading = strip.suptitle(plain(row.heading), **style)
                fit_text(heading, 68 * fig.get_figwidth())
            # The layout moves these edges, but text is fitted to the panels before that.
            grid = strip.add_gridspec(
                1, len(row.panels), width_ratios=row.widths, left=0.06, right=0.98
            )
            axes += [strip.add_subplot(grid[k]) for k in range(len(row.panels))]
        return axes

    def _fill(self, given: Any, legend: Any) -> Figure:
        axes = list(np.ravel(given))
        if not 0 < len(axes) <= len(self.panels) or not all(
            isinstance(ax, Axes) for ax in axes
        ):
            raise ValueError(
                f"axes must be from 1 to {len(self.panels)} Matplotlib axes, got {given!r}."
            )
        for (panel, heading), ax in zip(self._by_priority(), axes, strict=False):
            panel(ax)
            if heading:  # the user's figure is not ours to title
                add_heading(ax, heading)
            fit(ax)
            panel_legend(ax, legend)
        return cast(Figure, axes[0].get_figure(root=True))

    def _by_priority(self) -> list[tuple[Panel, str]]:
        """Return the panels in the order in which they fill axes, with their headings."""
        first: list[tuple[Panel, str]] = []
        spare = []
        for row in self.rows or [Row(self.panels, [], 0)]:
            n = len(row.panels) - row.n_spare
            first += [(row.panels[k], "" if k else row.heading) for k in range(n)]
            spare += [(panel, row.heading) for panel in row.panels[n:]]
        return first + spare
