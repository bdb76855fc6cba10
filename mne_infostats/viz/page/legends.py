"""Legends. They lie below a panel or a figure, where they cover no data."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.transforms import ScaledTranslation

from .fitting import broken, depth_below, line_room, make_room, width_of
from .style import scaled, users_own

_COMPACT = dict(handlelength=1.3, handletextpad=0.5, columnspacing=1, labelspacing=0.25)
_HANDLE = 2.8  # font sizes that a column needs beside its text


def swatch(ax: Axes, color: Any, label: str) -> None:
    """Add an entry to the legend, and nothing to the panel."""
    ax.fill([], [], facecolor=color, edgecolor="0.6", linewidth=0.5, label=label)


def _entries(axes: Sequence[Axes], which: Any) -> dict[str, Any]:
    """Return the labelled artists of some axes, but for those that their own legends name."""
    # Conditions go by `gid`: Matplotlib would hide a label that starts with "_".
    entries: dict[str, Any] = {}
    for ax in axes if which else ():
        for own in (ax, *ax.child_axes):
            for artist in (*own.lines, *own.collections, *own.patches):
                if name := artist.get_gid():
                    entries |= {} if ax.get_legend() else {name: artist}
                elif which is True and not str(artist.get_label() or "_").startswith(
                    "_"
                ):
                    entries[str(artist.get_label())] = artist
    return entries


def _legend(owner: Any, entries: dict[str, Any], width: float, **place: Any) -> Any:
    """Add a legend with as many columns as fit into a width, in points."""
    font = FontProperties(size=users_own("legend.fontsize") or "small")
    handle = _HANDLE * font.get_size_in_points()
    gap = _COMPACT["columnspacing"] * font.get_size_in_points()  # none after the last
    labels = [broken(label, font, width - handle) for label in entries]
    widths = np.array([width_of(label, font) + handle for label in labels])
    n_columns = max(
        n
        for n in range(1, len(labels) + 1)
        if n == 1 or sum(map(max, np.array_split(widths, n))) <= width + gap
    )
    options = {k: users_own(f"legend.{k}") or v for k, v in _COMPACT.items()} | place
    blanks = [""] * len(labels)
    legend = owner.legend(
        entries.values(), blanks, ncols=n_columns, prop=font, frameon=False, **options
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)
    return legend


def figure_legend(fig: Figure, which: Any = True) -> None:
    """Explain the labelled artists, once for the whole figure."""
    if entries := _entries(fig.axes, which):
        _legend(fig, entries, 68 * fig.get_figwidth(), loc="outside lower center")


def panel_legend(ax: Axes, which: Any = True) -> None:
    """Explain one panel's labelled artists: all, or just its ``"conditions"``."""
    if not (entries := _entries([ax], which)):
        return
    lowered = ScaledTranslation(0, -depth_below(ax), ax.figure.dpi_scale_trans)
    place: Any = dict(bbox_transform=ax.transAxes + lowered, borderaxespad=0)
    width = line_room(ax) + scaled(16)  # it may reach below the y axis's ticks
    legend = _legend(
        ax, entries, width, loc="upper right", bbox_to_anchor=(1, 0), **place
    )
    size = legend.get_window_extent().size / ax.figure.dpi
    if 72 * size[0] < 0.9 * line_room(ax):
        legend.set_loc("upper center")
        legend.set_bbox_to_anchor((0.5, 0), place["bbox_transform"])
    make_room(ax, size[1])
