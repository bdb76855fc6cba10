"""The axes that panels share: cell borders, logarithmic frequencies, and colour bars."""

from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from matplotlib.transforms import ScaledTranslation, blended_transform_factory

from ..page.fitting import (
    depth_below,
    fit_text,
    line_room,
    make_room,
    room,
    space_ticks,
)
from ..page.style import scaled
from ..view import View

_NARROW = 135  # points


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
    label = prefix + view.stat_label
    add_colorbar(ax, color_key(view), label, extend=view.beyond_scale, **options)


def is_narrow(ax: Axes) -> bool:
    """Whether a panel has its colour bar below it."""
    width, height = room(ax)
    return width < scaled(_NARROW) and width < 1.5 * height


def add_colorbar(ax: Any, key: ScalarMappable, label: str, **options: Any) -> None:
    """Add a colour bar beside several axes or one; or below one that is narrow."""
    if not isinstance(ax, Axes):
        np.ravel(ax)[0].figure.colorbar(key, ax=ax, label=label, pad=0.02, **options)
        return
    (width, height), gap = room(ax), options.pop("gap", 0)
    # In a grid, a bar beside one panel would narrow all the panels of its column.
    if is_narrow(ax):
        options |= dict(cax=_bar_below(ax), orientation="horizontal")
    elif ax.get_box_aspect() or ax.get_aspect() != "auto":
        # Matplotlib's own bar would not shrink with a panel of fixed shape.
        options |= dict(cax=ax.inset_axes((1.04, 0.05, 0.05, 0.9)))
        height = min(width, height)
    else:
        options |= dict(ax=ax, pad=0.02 + gap / width)
    bar = ax.figure.colorbar(key, label=label, **options)
    is_below = bar.orientation == "horizontal"
    axis = bar.ax.xaxis if is_below else bar.ax.yaxis
    fit_text(axis.label, line_room(ax) if is_below else height)
    space_ticks(axis)
    if is_below:
        _clear_exponent(axis)
        make_room(ax, scaled(0.55))


def _clear_exponent(axis: Any) -> None:
    """A factor such as 1e−12 stands below the ticks, where the label would be."""
    formatter = axis.get_major_formatter()
    formatter.set_locs(axis.get_majorticklocs())
    if formatter.get_offset():
        axis.labelpad += 1.2 * axis.offsetText.get_fontsize()


def _bar_below(ax: Axes) -> Axes:
    fit_text(ax.xaxis.label, line_room(ax))  # so that its depth is final
    corner = ScaledTranslation(0, 0, cast(Any, ax.transAxes))
    inches = ax.figure.dpi_scale_trans + corner
    thickness, drop = scaled(0.07), depth_below(ax) + scaled(0.05)
    return ax.inset_axes(
        (0.05, -drop - thickness, 0.9, thickness),
        transform=blended_transform_factory(ax.transAxes, inches),
    )
