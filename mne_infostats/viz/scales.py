"""The axes that panels share: cell borders, logarithmic frequencies, and colour bars."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from .view import View


def borders(centers: np.ndarray, log: bool = False) -> np.ndarray:
    """Return the borders of the cells around some centres."""
    if log:
        return np.exp(borders(np.log(centers)))
    if len(centers) == 1:
        return centers + np.array([-0.5, 0.5])
    middle = (centers[1:] + centers[:-1]) / 2
    return np.r_[2 * centers[0] - middle[0], middle, 2 * centers[-1] - middle[-1]]


def set_axis(ax: Axes, which: str, view: View, dim: str) -> np.ndarray:
    """Label and scale the "x" or "y" axis for one of a map's, and return its cell borders."""
    values, log = view.positions(dim), dim == "freq" and view.layout.is_log_spaced(dim)
    ax.set(**{f"{which}label": view.axis_label(dim)})
    if log:
        ax.set(**{f"{which}scale": "log"})
        axis = getattr(ax, f"{which}axis")
        narrow = values.max() < 12 * values.min()
        axis.set_major_locator(
            LogLocator(subs=(1, 1.5, 2, 3, 4, 6, 8) if narrow else (1, 2, 5))
        )
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_formatter(NullFormatter())
    return borders(values, log)


def color_key(view: View) -> ScalarMappable:
    """Return the statistic's mapping to colours."""
    scale = view.stat_colors()
    return ScalarMappable(Normalize(scale["vmin"], scale["vmax"]), scale["cmap"])


def stat_colorbar(ax: Any, view: View, prefix: str = "", **options: Any) -> None:
    """Add the statistic's colour bar beside one or several axes."""
    np.ravel(ax)[0].figure.colorbar(
        color_key(view),
        ax=ax,
        label=prefix + view.stat_label,
        extend=view.beyond_scale,
        **{"pad": 0.02, **options},
    )
