"""The effect on the head."""

from typing import Any

import mne
import numpy as np
from matplotlib.axes import Axes

from ...inputs.space.positions import SCALP_TYPES, is_placed, positions_of
from ...results.text.wording import noun_of
from ...utils.state import quiet_mne
from ..page.fitting import plain, room
from ..page.style import scaled
from ..view import Focus, Point, View, colors
from .scales import add_colorbar, is_narrow

_DOT = dict(marker="o", markerfacecolor="w", markeredgecolor="k")


def scalp_channels(view: View, peak: Point) -> np.ndarray:
    """Return the tested channels of the peak's type, if they can be drawn on a head."""
    info, kind, at = view.layout.info, view.kinds[peak[-1]], peak[:-1]
    if info is None or kind not in SCALP_TYPES:
        return np.empty(0, int)
    tested = np.flatnonzero((view.kinds == kind) & np.isfinite(view.stat[at]))
    # Of a pair of gradiometers, the significant or else the more extreme one is drawn.
    order = np.lexsort((-view.size[at][tested], ~view.mask[at][tested]))
    return on_head(info, tested[order])


def on_head(info: mne.Info, channels: np.ndarray) -> np.ndarray:
    """Keep the first of some channels at each position; none if too few have one."""
    positions = positions_of(info)
    drawn = channels[is_placed(positions)[channels]]
    drawn = np.sort(drawn[np.unique(positions[drawn], axis=0, return_index=True)[1]])
    return drawn if len(drawn) > 5 else drawn[:0]


@quiet_mne()
def head_map(
    ax: Axes,
    info: mne.Info,
    channels: np.ndarray,
    values: np.ndarray,
    scale: dict[str, Any],
    label: str,
    marked: np.ndarray | None = None,
) -> None:
    """Draw a value for each of some channels of one type, with a colour bar."""
    info = mne.pick_info(info, channels)
    if "grad" in info.get_channel_types():  # MNE would merge them again
        info.set_channel_types(
            dict.fromkeys(info.ch_names, "mag"), on_unit_change="ignore"
        )
    head = ax
    # If the axes itself shrank to a square, the layout would leave too little room for text.
    if is_narrow(ax):
        ax.set_axis_off()
        head = ax.inset_axes((0, 0, 1, 1))
    image, _ = mne.viz.plot_topomap(
        values,
        info,
        axes=head,
        mask=marked,
        mask_params=_dot(ax, channels),
        cmap=scale["cmap"],
        vlim=(scale["vmin"], scale["vmax"]),
        contours=0,
        res=128,
        extrapolate="auto" if len(channels) >= 16 else "local",
        show=False,
    )
    for line in head.lines:  # the outline of the head
        line.set_linewidth(scaled(0.9))
    is_cut = values.min() < scale["vmin"] - 1e-9 * (scale["vmax"] - scale["vmin"])
    add_colorbar(ax, image, label, extend="min" if is_cut else "neither")


def _dot(ax: Axes, channels: np.ndarray) -> dict[str, Any]:
    spacing = min(room(ax)) / np.sqrt(len(channels))
    size = min(scaled(4), spacing / 5)
    return _DOT | dict(markersize=size, markeredgewidth=size / 6, linestyle="none")


def topography(ax: Axes, view: View, focus: Focus) -> None:
    """Draw the effect at a peak's time, with the cluster's channels at that time."""
    at, channels = focus.peak[:-1], scalp_channels(view, focus.peak)
    kind = view.kinds[focus.peak[-1]]
    effect, zero = view.effect(focus)[at][channels], view.no_effect(focus)
    limit = np.abs(effect - zero).max() or 1.0
    scale = colors(zero, limit, int(not view.quantities.effect_is_signed))
    marked = focus.points[at][channels]
    head_map(
        ax, view.layout.info, channels, effect, scale, view.effect_label(focus), marked
    )
    if marked.any():
        ax.plot([], [], label=f"Channel {focus.mark.lower()}", **_dot(ax, channels))
    names = "Stronger of each pair" if kind == "grad" else ""
    if len(set(view.kinds)) > 1 and not names:
        names = "Magnetometers" if kind == "mag" else f"{noun_of(view.layout, kind)}s"
    where = view.where(focus.peak, view.layout.dims[:-1])
    ax.set_title(plain("\n".join(filter(None, [names, where]))))
