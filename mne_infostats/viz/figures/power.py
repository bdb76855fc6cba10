"""Power against the number of subjects."""

from functools import partial
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..page.canvas import Sheet
from ..page.style import MARK


def plot_power(table: pd.DataFrame, target: float, axes: Any, show: bool) -> Figure:
    """Draw a table of `power_curve`."""
    panel = partial(power_line, table=table, target=target)
    sheet = Sheet([panel], [[0]], (5.5, 3.8))
    return sheet.draw(axes, "", show)


def power_line(ax: Axes, table: pd.DataFrame, target: float) -> None:
    """Draw the forecast with its interval, and name the first size that reaches a target."""
    table = table.sort_values("n_subjects")
    sizes = table["n_subjects"]
    (line,) = ax.plot(sizes, table["power"], marker="o", label="Forecast")
    label = "95% interval of the simulation"
    ax.vlines(sizes, table["low"], table["high"], color=line.get_color(), label=label)
    ax.axhline(target, color=MARK, linestyle="--", label=f"Target ({target:g})")
    enough = sizes[table["power"] >= target]
    first = (
        f"{enough.iloc[0]} subjects are the first"
        if len(enough)
        else "None is large enough"
    )
    ax.set_title(f"Of these sizes, {first.lower()} to reach {target:g}")
    ax.set(xlabel="Subjects", ylabel="Power", ylim=(0, 1.03))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.spines[["top", "right"]].set_visible(False)
