"""The effect on the head."""

from typing import Any

import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colorbar import Colorbar

from ..inputs.space.positions import SCALP_TYPES, is_placed, positions_of
from ..results.text.wording import noun_of
from ..utils.state import quiet_mne
from .canvas import plain, wrapped
from .view import Focus, Point, View, colors

_DOT = dict(marker="o", markerfacecolor="w", markeredgecolor="k", markeredgewidth=0.6)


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
    marked: np.ndarray | None = None,
) -> Colorbar:
    """Draw a value for each of some channels of one type, and return the colour bar."""
    info = mne.pick_info(info, channels)
    if "grad" in info:  # MNE would merge them again
        info.set_channel_types(
            dict.fromkeys(info.ch_names, "mag"), on_unit_change="ignore"
        )
    image, _ = mne.viz.plot_topomap(
        values,
        info,
        axes=ax,
        mask=marked,
        mask_params=_dot(channels),
        cmap=scale["cmap"],
        vlim=(scale["vmin"], scale["vmax"]),
        contours=0,
        res=128,
        extrapolate="auto" if len(channels) >= 16 else "local",
        show=False,
    )
    # Matplotlib's layout cuts off a colour bar beside a panel of fixed shape, so ours is inside.
    left, right = ax.get_xlim()
    ax.set_xlim(left, left + 1.5 * (right - left))
    bar = ax.figure.colorbar(image, cax=ax.inset_axes((0.69, 0.1, 0.035, 0.8)))
    bar.ax.tick_params(labelsize="small")
    return bar


def _dot(channels: np.ndarray) -> dict[str, Any]:
    return _DOT | dict(markersize=3 if len(channels) > 32 else 4, linestyle="none")


def topography(ax: Axes, view: View, focus: Focus) -> None:
    """Draw the effect at a peak's time, with the cluster's channels at that time."""
    at, channels = focus.peak[:-1], scalp_channels(view, focus.peak)
    kind = view.kinds[focus.peak[-1]]
    effect, zero = view.effect(focus)[at][channels], view.no_effect(focus)
    limit = np.abs(effect - zero).max() or 1.0
    scale = colors(zero, limit, int(not view.quantities.effect_is_signed))
    marked = focus.points[at][channels]
    bar = head_map(ax, view.layout.info, channels, effect, scale, marked)
    if marked.any():
        ax.plot([], [], label=f"Channel {focus.mark.lower()}", **_dot(channels))
    label = plain(wrapped(view.unit(focus).label(view.quantities.effect_name), 30))
    if view.column(focus):  # the name alone would pass one contrast off as the term
        label = view.effect_label(focus)
    bar.set_label(label, fontsize="small")
    names = "Stronger of each pair" if kind == "grad" else ""
    if len(set(view.kinds)) > 1 and not names:
        names = "Magnetometers" if kind == "mag" else f"{noun_of(view.layout, kind)}s"
    where = view.where(focus.peak, view.layout.dims[:-1])
    ax.set_title(plain("\n".join(filter(None, [names, where]))), x=1 / 3)
