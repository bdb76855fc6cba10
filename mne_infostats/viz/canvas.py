"""Lays panels out in a new figure, or in the user's axes."""

import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, cast

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

Panel = Callable[[Axes], Any]

_STYLE: Any = {"font.size": 9, "axes.titlesize": 9}
_MARGIN = 0.8  # inches, for the title and the legend


def plain(text: Any) -> str:
    """Keep Matplotlib from reading the user's text as mathematics."""
    text = str(text)
    return text.replace("$", r"\$") if text.count("$") > 1 else text


def wrapped(text: str, width: int) -> str:
    """Break each line of a label that is longer than `width` characters."""
    lines = []
    for line in text.splitlines():
        name, space, unit = line.rpartition(" (")
        # A unit in brackets moves to the next line whole.
        whole = space and line.endswith(")") and len(unit) < width < len(line)
        lines += [name, f"({unit}"] if whole else [line]
    return "\n".join(textwrap.fill(x, width, break_on_hyphens=False) for x in lines)


def legend_entries(axes: Sequence[Axes]) -> dict[str, Any]:
    """Return the labelled artists of those axes that have no legend of their own."""
    # Matplotlib hides labels that start with "_", as a condition may; those go by `gid`.
    return {
        str(artist.get_gid() or artist.get_label()): artist
        for ax in axes
        if ax.get_legend() is None
        for artist in (*ax.lines, *ax.collections, *ax.patches)
        if artist.get_gid() or not str(artist.get_label() or "_").startswith("_")
    }


def add_legend(fig: Figure, axes: Sequence[Axes] = ()) -> None:
    """Explain the labelled artists, once for the whole figure."""
    if entries := legend_entries(fig.axes):
        widest = 0.07 * max(map(len, entries)) + 0.7
        n_columns = int(np.clip(1.25 * fig.get_figwidth() // widest, 1, 5))
        legend = fig.legend(
            entries.values(),
            [""] * len(entries),
            loc="outside lower center",
            ncols=n_columns,
            frameon=False,
        )
        for text, label in zip(legend.get_texts(), entries, strict=True):
            text.set_text(label)


def own_legend(ax: Axes, **options: Any) -> None:
    """Explain one panel's labelled artists."""
    if entries := legend_entries([ax]):
        legend = ax.legend(
            entries.values(), [""] * len(entries), fontsize="small", **options
        )
        for text, label in zip(legend.get_texts(), entries, strict=True):
            text.set_text(label)


class Row(NamedTuple):
    """Panels side by side under one heading. Sizes are in inches."""

    panels: Sequence[Panel]
    widths: Sequence[float]
    height: float
    heading: str = ""


@dataclass(frozen=True)
class Sheet:
    """Panels, the main one first, and how a new figure arranges them."""

    panels: Sequence[Panel]
    cells: Sequence[Sequence[int]]
    """The number of the panel in each cell of a grid."""
    size: tuple[float, float]
    options: dict[str, Any] = field(default_factory=dict)
    finish: Callable[[Figure, list[Axes]], Any] | None = None
    """Adds what the panels of a new figure share."""
    note: str = ""
    """What the figure leaves out."""
    rows: Sequence[Row] = ()
    """In place of `cells`, for rows whose panels need not line up."""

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
        return cls(panels, [], size, finish=add_legend, note=note, rows=rows)

    def draw(self, axes: Any, title: str, show: bool) -> Figure:
        """Draw every panel; or, given axes, as many as there are axes."""
        if axes is None:
            with plt.rc_context(_STYLE):
                fig = self._new_figure("\n".join(filter(None, [title, self.note])))
        else:
            fig = self._fill(axes)
        if show and plt.get_backend().lower() != "agg":
            plt.show()
        return fig

    def _new_figure(self, title: str) -> Figure:
        fig = plt.figure(figsize=self.size, layout="constrained")
        try:
            axes = self._row_axes(fig) if self.rows else self._grid_axes(fig)
            fig.suptitle(plain(title), fontsize="medium")
            for panel, ax in zip(self.panels, axes, strict=True):
                panel(ax)
            if self.finish:
                self.finish(fig, axes)
        except BaseException:
            plt.close(fig)
            raise
        return fig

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
                strip.suptitle(
                    plain(row.heading),
                    x=0.01,
                    ha="left",
                    fontsize="medium",
                    weight="bold",
                )
            grid = strip.add_gridspec(1, len(row.panels), width_ratios=row.widths)
            axes += [strip.add_subplot(grid[k]) for k in range(len(row.panels))]
        return axes

    def _fill(self, given: Any) -> Figure:
        axes = list(np.ravel(given))
        if not 0 < len(axes) <= len(self.panels) or not all(
            isinstance(ax, Axes) for ax in axes
        ):
            raise ValueError(
                f"axes must be from 1 to {len(self.panels)} Matplotlib axes, got {given!r}."
            )
        # The user's figure is not ours to title, so each panel carries its own words.
        headings = [
            "" if k else row.heading
            for row in self.rows
            for k in range(len(row.panels))
        ]
        for number, (panel, ax) in enumerate(zip(self.panels, axes, strict=False)):
            panel(ax)
            if headings and headings[number]:
                ax.set_title(f"{plain(headings[number])}\n{ax.get_title()}".strip())
            own_legend(ax)
        return cast(Figure, axes[0].get_figure(root=True))
