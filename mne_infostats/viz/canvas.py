"""Lays panels out in a new figure, or in the user's axes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, cast

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

Panel = Callable[[Axes], Any]


def plain(text: Any) -> str:
    """Keep Matplotlib from reading the user's text as mathematics."""
    text = str(text)
    return text.replace("$", r"\$") if text.count("$") > 1 else text


@dataclass(frozen=True)
class Sheet:
    """Panels, the main one first, and the number of the panel in each cell of a grid."""

    panels: Sequence[Panel]
    cells: Sequence[Sequence[int]]
    size: tuple[float, float]
    options: dict[str, Any] = field(default_factory=dict)
    finish: Callable[[Figure, list[Axes]], Any] | None = None
    """Adds what the panels of a new figure share."""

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
        return cls(
            panels,
            cells,
            (max(cell[0] * n_columns, 5.5), cell[1] * len(cells) + 0.5),
            **options,
        )

    def draw(self, axes: Any, title: str, show: bool) -> Figure:
        """Draw every panel; or, given axes, as many as there are axes."""
        if axes is None:
            cells: Any = self.cells
            fig, mosaic = plt.subplot_mosaic(
                cells,
                empty_sentinel=-1,
                figsize=self.size,
                layout="constrained",
                **self.options,
            )
            panel_axes = [mosaic[number] for number in range(len(self.panels))]
            fig.suptitle(plain(title), fontsize="medium")
        else:
            panel_axes = list(np.ravel(axes))
            if not 0 < len(panel_axes) <= len(self.panels) or not all(
                isinstance(ax, Axes) for ax in panel_axes
            ):
                raise ValueError(
                    f"axes must be from 1 to {len(self.panels)} Matplotlib axes, got "
                    f"{axes!r}."
                )
        for panel, ax in zip(self.panels, panel_axes, strict=False):
            panel(ax)
        fig = cast(Figure, panel_axes[0].get_figure(root=True))
        if self.finish and axes is None:
            self.finish(fig, panel_axes)
        if show and plt.get_backend().lower() != "agg":
            plt.show()
        return fig
