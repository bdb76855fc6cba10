"""The figure of `StatResult.plot`: the map, and the effect at its peak."""

from typing import TYPE_CHECKING, Any

import matplotlib.pyplot as plt
import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..engine.null import magnitude
from ..inputs.layout import Layout

if TYPE_CHECKING:
    from ..results.result import StatResult

_AXIS_LABELS = {"time": "Time (s)", "freq": "Frequency (Hz)", "space": "Source"}
_MOST_NAMES = 32


def plot_overview(
    result: "StatResult",
    layout: Layout,
    alpha: float,
    correction: str | None,
    show: bool,
) -> Figure:
    """Draw the statistic's image, and the course and topography through its peak."""
    if len(layout.dims) > 3:
        raise ValueError(f"plot() draws at most three axes, not {len(layout.dims)}.")
    mask = result.mask(alpha, correction)
    stat = result.stat
    size = magnitude(stat, result.params["tail"])
    size = np.where(mask, size, np.nan) if mask.any() else size
    peak = tuple(map(int, np.unravel_index(np.nanargmax(size), stat.shape)))
    channels = _topography_channels(layout, peak[-1])

    rows = [["course", "topography" if len(channels) else "course"]]
    if stat.ndim > 1:
        rows.insert(0, ["image", "image"])
    fig, axes = plt.subplot_mosaic(
        rows,  # type: ignore[arg-type]
        figsize=(8, 3 + 4 * (stat.ndim > 1)),
        width_ratios=(2, 1),
        height_ratios=(3, 2)[-len(rows) :],
        layout="constrained",
    )
    if stat.ndim > 1:
        _draw_image(axes["image"], result, layout, mask, peak)
    _draw_course(axes["course"], result, layout, mask, peak)
    if len(channels):
        _draw_topography(axes["topography"], result, layout, mask, peak, channels)
    method = {"auto": "cluster", None: "no"}.get(correction, correction)
    found = "Marked:" if mask.any() else "No point with"
    fig.suptitle(f"{found} p ≤ {alpha:g} ({method} correction)")
    if show and plt.get_backend().lower() != "agg":
        plt.show()
    return fig


def _plain(text: Any) -> str:
    """Keep Matplotlib from reading the user's text as mathematics."""
    return str(text).replace("$", r"\$")


def _quantity(result: "StatResult", what: str) -> str:
    name, unit = result.params[f"{what}_name"], result.params[f"{what}_unit"]
    return _plain(f"{name} ({unit})" if unit else name)


def _main_column(result: "StatResult", peak: tuple[int, ...]) -> tuple[int, ...]:
    """Index the largest effect at the peak, if a term has several."""
    effects = result.effect.T[peak[::-1]]
    return (int(np.abs(effects).argmax()),) if effects.ndim else ()


def _axis_label(layout: Layout, dim: str) -> str:
    if layout.kind == "array":
        return f"{dim.capitalize()} (index)"
    return "Channel" if dim == "space" and layout.named_space else _AXIS_LABELS[dim]


def _positions(layout: Layout, dim: str) -> np.ndarray:
    values = layout.coords[dim]
    return np.arange(len(values)) if dim == "space" else values


def _edges(centers: np.ndarray) -> np.ndarray:
    if len(centers) == 1:
        return centers + np.array([-0.5, 0.5])
    middle = (centers[1:] + centers[:-1]) / 2
    return np.r_[2 * centers[0] - middle[0], middle, 2 * centers[-1] - middle[-1]]


def _where(layout: Layout, peak: tuple[int, ...], dims: list[str]) -> str:
    """Name the peak's place along some axes."""
    units = {"time": "s", "freq": "Hz"}
    parts = []
    for dim in dims:
        value = layout.coords[dim][peak[layout.dims.index(dim)]]
        if dim in units and layout.kind != "array":
            parts.append(f"{value:.3g} {units[dim]}")
        else:
            parts.append(str(value) if layout.named_space else f"{dim} {value}")
    return _plain(", ".join(parts))


def _draw_image(
    ax: Axes,
    result: "StatResult",
    layout: Layout,
    mask: np.ndarray,
    peak: tuple[int, ...],
) -> None:
    if result.stat.ndim == 3:
        y_dim, x_dim = layout.dims[:2]
        image, mask = result.stat[..., peak[-1]], mask[..., peak[-1]]
        ax.set_title(_where(layout, peak, ["space"]))
    else:
        x_dim, y_dim = layout.dims
        image, mask = result.stat.T, mask.T
    x, y = _edges(_positions(layout, x_dim)), _edges(_positions(layout, y_dim))
    sizes = magnitude(image[np.isfinite(image)], result.params["tail"])
    limit = sizes.max(initial=1e-12)
    signed = result.params["stat_name"] == "t"
    mesh = ax.pcolormesh(
        x,
        y,
        image,
        cmap=plt.get_cmap("RdBu_r" if signed else "Reds").with_extremes(bad="0.7"),
        vmin=-limit if signed else 0,
        vmax=limit,
        rasterized=True,
    )
    ax.add_collection(LineCollection(_outline(mask, x, y), colors="k", linewidths=0.9))
    ax.figure.colorbar(mesh, ax=ax, label=_quantity(result, "stat"), pad=0.02)
    ax.set(xlabel=_axis_label(layout, x_dim), ylabel=_axis_label(layout, y_dim))
    if y_dim == "space":
        ax.invert_yaxis()
        ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    if y_dim == "space" and layout.named_space:
        ticks = range(0, len(layout.space), -(-len(layout.space) // _MOST_NAMES))
        ax.set_yticks(ticks, [_plain(layout.space[i]) for i in ticks], fontsize=7)


def _outline(mask: np.ndarray, x: np.ndarray, y: np.ndarray) -> list[Any]:
    """Return the cell borders between marked and unmarked cells."""
    upright = np.argwhere(np.diff(mask, axis=1, prepend=False, append=False))
    level = np.argwhere(np.diff(mask, axis=0, prepend=False, append=False))
    return [[(x[j], y[i]), (x[j], y[i + 1])] for i, j in upright] + [
        [(x[j], y[i]), (x[j + 1], y[i])] for i, j in level
    ]


def _draw_course(
    ax: Axes,
    result: "StatResult",
    layout: Layout,
    mask: np.ndarray,
    peak: tuple[int, ...],
) -> None:
    dim = "time" if "time" in layout.dims else layout.dims[0]
    line = tuple(
        slice(None) if d == dim else i for d, i in zip(layout.dims, peak, strict=True)
    )
    column = _main_column(result, peak)
    x, effect = _positions(layout, dim), result.effect[*column, *line]
    ax.axhline(0, color="0.7", linewidth=0.6)
    ax.plot(x, effect, color="k", marker="o" if len(x) == 1 else None)
    if result.subject_effects is not None:
        subjects = np.ma.masked_invalid(result.subject_effects[:, *column, *line])
        error = subjects.std(axis=0, ddof=1) / np.sqrt(subjects.count(axis=0))
        ax.fill_between(
            x, effect - error, effect + error, color="k", alpha=0.2, lw=0, label="± SEM"
        )
        ax.legend(frameon=False, fontsize="small")
    bounds = np.flatnonzero(np.diff(mask[line], prepend=False, append=False))
    for start, stop in _edges(x)[bounds].reshape(-1, 2):
        ax.axvspan(start, stop, color="tab:orange", alpha=0.2, linewidth=0, zorder=0)
    ax.set(xlabel=_axis_label(layout, dim), ylabel=_quantity(result, "effect"))
    ax.set_title(_where(layout, peak, [d for d in layout.dims if d != dim]))
    ax.margins(x=0)
    ax.spines[["top", "right"]].set_visible(False)


def _topography_channels(layout: Layout, peak: int) -> np.ndarray:
    """Return the channels of the peak's type, if they can be drawn on a head."""
    if layout.info is None:
        return np.empty(0, int)
    types = np.array(layout.info.get_channel_types())
    own = np.flatnonzero(types == types[peak])
    positions = np.array([layout.info["chs"][i]["loc"][:3] for i in own])
    distinct = len(np.unique(positions, axis=0)) == len(own)  # not gradiometer pairs
    drawable = types[peak] in ("eeg", "csd", "mag") and len(own) > 3
    return own if drawable and distinct and np.isfinite(positions).all() else own[:0]


def _draw_topography(
    ax: Axes,
    result: "StatResult",
    layout: Layout,
    mask: np.ndarray,
    peak: tuple[int, ...],
    channels: np.ndarray,
) -> None:
    effect = result.effect[*_main_column(result, peak), *peak[:-1]]
    channels = channels[np.isfinite(effect[channels])]
    if len(channels) < 3:
        ax.set_axis_off()
        return
    limit, signed = np.abs(effect[channels]).max(), result.params["tail"] != 1
    image, _ = mne.viz.plot_topomap(
        effect[channels],
        mne.pick_info(layout.info, channels),
        axes=ax,
        mask=mask[peak[:-1]][channels],
        mask_params=dict(
            marker="o", markerfacecolor="w", markeredgecolor="k", markersize=4
        ),
        cmap="RdBu_r" if signed else "Reds",
        vlim=(-limit if signed else 0, limit),
        contours=0,
        show=False,
    )
    ax.figure.colorbar(image, ax=ax, label=_quantity(result, "effect"), shrink=0.7)
    ax.set_title(_where(layout, peak, list(layout.dims[:-1])))
