"""The panels that figures are made of: images, courses and topographies."""

from typing import Any

import matplotlib.pyplot as plt
import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator

from ..utils.state import quiet_mne
from .canvas import plain
from .view import Finding, Point, View, colors

MARK = "tab:orange"

_MOST_NAMES = 32


def _edges(centers: np.ndarray) -> np.ndarray:
    if len(centers) == 1:
        return centers + np.array([-0.5, 0.5])
    middle = (centers[1:] + centers[:-1]) / 2
    return np.r_[2 * centers[0] - middle[0], middle, 2 * centers[-1] - middle[-1]]


def _outline(mask: np.ndarray, x: np.ndarray, y: np.ndarray) -> list[Any]:
    """Return the cell borders between marked and unmarked cells."""
    upright = np.argwhere(np.diff(mask, axis=1, prepend=False, append=False))
    level = np.argwhere(np.diff(mask, axis=0, prepend=False, append=False))
    return [[(x[j], y[i]), (x[j], y[i + 1])] for i, j in upright] + [
        [(x[j], y[i]), (x[j + 1], y[i])] for i, j in level
    ]


def _image(
    ax: Axes,
    view: View,
    index: Any,
    dims: tuple[str, str],
    colorbar: bool,
    marked: np.ndarray,
) -> None:
    """Draw a slice of the statistic, with the first of `dims` along x."""
    image, mask = view.stat[index], marked[index]
    if view.layout.dims.index(dims[0]) < view.layout.dims.index(dims[1]):
        image, mask = image.T, mask.T
    x, y = (_edges(view.positions(dim)) for dim in dims)
    if dims[1] == "space":
        order = _front_to_back(view)
        image, mask = image[order], mask[order]
        _name_rows(ax, view, order)
    scale = view.stat_colors()
    scale["cmap"] = plt.get_cmap(scale["cmap"]).with_extremes(bad="0.75")
    mesh = ax.pcolormesh(x, y, image, rasterized=True, **scale)
    ax.add_collection(LineCollection(_outline(mask, x, y), colors="k", linewidths=0.8))
    ax.set(xlabel=view.axis_label(dims[0]), ylabel=view.axis_label(dims[1]))
    if dims[1] == "space":
        ax.set_ylim(y[-1], y[0])
    if colorbar:
        ax.figure.colorbar(mesh, ax=ax, label=view.stat_label, pad=0.02)


def _front_to_back(view: View) -> np.ndarray:
    """Order sensors so that a cluster's rows lie together."""
    layout = view.layout
    if layout.info is None:
        return np.arange(layout.shape[-1])
    front = np.nan_to_num([channel["loc"][1] for channel in layout.info["chs"]])
    on_scalp = np.isin(layout.channel_types, ("eeg", "csd", "mag", "grad"))
    return np.lexsort((-front * on_scalp, layout.channel_types))


def _name_rows(ax: Axes, view: View, order: np.ndarray) -> None:
    if not view.layout.named_space:
        ax.yaxis.set_major_locator(MaxNLocator(integer=True))
        return
    ticks = range(0, len(order), -(-len(order) // _MOST_NAMES))
    names = [plain(view.layout.name(view.layout.space[order[i]])) for i in ticks]
    ax.set_yticks(ticks, names, fontsize=7 if len(ticks) > 12 else None)


def space_image(ax: Axes, view: View) -> None:
    """Draw a map of two axes, with its significant points outlined."""
    _image(ax, view, ..., (view.layout.dims[0], view.layout.dims[1]), True, view.mask)


def time_frequency(
    ax: Axes, view: View, finding: Finding, colorbar: bool = True
) -> None:
    """Draw the map of the channel, region or edge of a peak."""
    y, x, last = view.layout.dims
    _image(ax, view, (..., finding.peak[-1]), (x, y), colorbar, finding.points)
    _name(ax, view.where(finding.peak, [last]), finding)


def _name(ax: Axes, place: str, finding: Finding) -> None:
    ax.set_title(
        plain(": ".join(filter(None, [place, finding.label]))), fontsize="medium"
    )


def course(ax: Axes, view: View, finding: Finding, subjects: bool = False) -> None:
    """Draw the effect through a peak, with its interval and the significant spans."""
    dims = view.layout.dims
    dim = "time" if "time" in dims else dims[0]
    line = tuple(
        slice(None) if d == dim else i for d, i in zip(dims, finding.peak, strict=True)
    )
    x, interval = view.positions(dim), view.interval(line)
    ax.axhline(view.baseline, color="0.6", linewidth=0.6)
    if dim == "space" or len(x) == 1:
        _dots(ax, view, x, line, interval)
    else:
        if subjects and (courses := view.subjects(line)) is not None:
            ax.plot(x, courses.T, color="0.6", linewidth=0.5)
        if interval is not None:
            ax.fill_between(
                x,
                interval[0],
                interval[1],
                color="tab:blue",
                alpha=0.3,
                lw=0,
                label="95% interval",
                zorder=2,
            )
        ax.plot(x, view.effect[line], color="k", linewidth=1.3)
        bounds = np.flatnonzero(
            np.diff(finding.points[line], prepend=False, append=False)
        )
        for start, stop in _edges(x)[bounds].reshape(-1, 2):
            ax.axvspan(start, stop, color=MARK, alpha=0.22, linewidth=0, zorder=0)
        ax.margins(x=0)
    ax.set(xlabel=view.axis_label(dim), ylabel=view.effect_label)
    if dim == "space" and view.layout.named_space and len(x) <= _MOST_NAMES:
        ax.set_xticks(
            x,
            [plain(view.layout.name(name)) for name in view.layout.space],
            rotation=90,
        )
    _name(ax, view.where(finding.peak, [d for d in dims if d != dim]), finding)
    ax.spines[["top", "right"]].set_visible(False)


def _dots(
    ax: Axes, view: View, x: np.ndarray, line: Any, interval: np.ndarray | None
) -> None:
    if interval is not None:
        ax.vlines(
            x,
            interval[0],
            interval[1],
            color="tab:blue",
            alpha=0.5,
            label="95% interval",
        )
    ax.scatter(
        x,
        view.effect[line],
        c=np.where(view.mask[line], MARK, "k").tolist(),
        s=20,
        zorder=3,
    )


def scalp_channels(view: View, peak: Point) -> np.ndarray:
    """Return the tested channels of the peak's type, if they can be drawn on a head."""
    info, types = view.layout.info, view.layout.channel_types
    if info is None or types[peak[-1]] not in ("eeg", "csd", "mag", "grad"):
        return np.empty(0, int)
    positions = np.array([channel["loc"][:3] for channel in info["chs"]])
    placed = np.isfinite(positions).all(axis=1) & positions.any(axis=1)
    drawn = np.flatnonzero(
        (types == types[peak[-1]]) & placed & np.isfinite(view.effect[peak[:-1]])
    )
    # Of a pair of gradiometers, the one with the more extreme statistic is drawn.
    drawn = drawn[np.argsort(-view.size[peak[:-1]][drawn], kind="stable")]
    drawn = np.sort(drawn[np.unique(positions[drawn], axis=0, return_index=True)[1]])
    return drawn if len(drawn) > 5 else drawn[:0]


@quiet_mne()
def topography(ax: Axes, view: View, finding: Finding) -> None:
    """Draw the effect at a peak's time, with the cluster's channels at that time."""
    at, channels = finding.peak[:-1], scalp_channels(view, finding.peak)
    if not len(channels):
        ax.set_axis_off()
        return
    info = mne.pick_info(view.layout.info, channels)
    if view.layout.channel_types[channels[0]] == "grad":  # MNE would merge them again
        info.set_channel_types(
            dict.fromkeys(info.ch_names, "mag"), on_unit_change="ignore"
        )
    effect = view.effect[at][channels]
    scale = colors(
        view.baseline,
        np.abs(effect - view.baseline).max() or 1.0,
        view.effect_is_signed,
    )
    with quiet_mne():
        image, _ = mne.viz.plot_topomap(
            effect,
            info,
            axes=ax,
            mask=finding.points[at][channels],
            mask_params=dict(
                marker="o",
                markerfacecolor="w",
                markeredgecolor="k",
                markersize=3.5,
                markeredgewidth=0.7,
            ),
            cmap=scale["cmap"],
            vlim=(scale["vmin"], scale["vmax"]),
            contours=0,
            res=128,
            extrapolate="head" if len(channels) >= 16 else "local",
            show=False,
        )
    ax.figure.colorbar(image, ax=ax, shrink=0.75).set_label(
        view.effect_label, fontsize="small"
    )
    ax.set_title(view.where(finding.peak, view.layout.dims[:-1]), fontsize="medium")
