"""Lines along time or frequency: of the effect, and of the conditions behind it."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ...results.text.wording import Unit, axis_unit, noun_of, signal_unit
from ...utils.messages import plural
from ...utils.validation import ALPHA
from ..page.canvas import wrapped
from ..page.fitting import name_ticks, plain
from ..page.legends import swatch
from ..page.style import MARK, line_width, scaled
from ..view import LABEL_WIDTH, Focus, View
from .scales import set_axis

CEILING: dict[str, Any] = dict(color="0.5", alpha=0.25, lw=0, label="Noise ceiling")

_BAND = "#6A51A3"
_MOST_NAMES, _TITLE_WIDTH = 32, 40


def line_axis(view: View) -> str:
    """Return the axis along which courses run."""
    return "time" if "time" in view.layout.dims else view.layout.dims[0]


def _bar(ax: Axes, borders: np.ndarray, marked: np.ndarray, label: str) -> None:
    """Mark spans with a bar along the foot of the panel."""
    ends = borders[np.flatnonzero(np.diff(marked, prepend=False, append=False))]
    if len(ends):
        ax.broken_barh(
            [(start, stop - start) for start, stop in ends.reshape(-1, 2)],
            (0.01, 0.035),
            transform=ax.get_xaxis_transform(),
            color=MARK,
            linewidth=0,
            label=label,
        )


def _finish(ax: Axes, x: np.ndarray) -> None:
    if len(x) > 1:
        ax.set_xlim(x[0], x[-1])
    ax.margins(y=0.1)  # room for the bar
    ax.spines[["top", "right"]].set_visible(False)


def effect(ax: Axes, view: View, focus: Focus) -> None:
    """Draw the effect through a peak; of temporal generalisation, along the diagonal."""
    is_only_line = view.stat.ndim == 1 + has_diagonal(view)
    if is_only_line and view.cluster is None:  # it passes through every cluster
        focus = view.whole(0)._replace(peak=focus.peak, cluster=focus.cluster)
    (diagonal if has_diagonal(view) else course)(ax, view, focus, view.is_decoding)


def course(ax: Axes, view: View, focus: Focus, subjects: bool = False) -> None:
    """Draw the effect through a peak, with its interval and the significant spans."""
    dim = line_axis(view)
    _effect_along(ax, view, focus, {dim: slice(None)}, subjects)
    ax.set_title(
        plain(view.where(focus.peak, [d for d in view.layout.dims if d != dim]))
    )


def has_diagonal(view: View) -> bool:
    """Whether a classifier was trained and tested at the same times."""
    if not (dims := view.generalization_axes):
        return False
    train, test = map(view.positions, dims)
    return train.shape == test.shape and np.allclose(train, test)


def diagonal(ax: Axes, view: View, focus: Focus, subjects: bool = False) -> None:
    """Draw the effect where a classifier was trained and tested at the same time."""
    dims = view.generalization_axes or ("", "")
    times = np.arange(len(view.positions(dims[0])))
    _effect_along(ax, view, focus, dict.fromkeys(dims, times), subjects)
    where = view.where(focus.peak, [d for d in view.layout.dims if d not in dims])
    unit = Unit(1.0, axis_unit(view.layout, dims[0]))
    ax.set_xlabel(unit.label("Training and testing time"))
    ax.set_title(plain(", ".join(filter(None, ["The diagonal", where]))))


def _effect_along(
    ax: Axes, view: View, focus: Focus, along: dict[str, Any], subjects: bool
) -> None:
    dim, line = next(iter(along)), view.through(focus, along)
    x, borders = view.positions(dim), set_axis(ax, "x", view, dim)
    chance: Any = dict(label="Chance", color="0.3", linestyle="--", zorder=2.1)
    style: Any = chance if view.is_decoding else dict(color="0.6")
    ax.axhline(view.no_effect(focus), linewidth=0.6, **style)
    ax.set_ylabel(view.effect_label(focus))
    if dim == "space" or len(x) == 1:
        _dots(ax, view, focus, line)
        return
    if subjects and (courses := view.subjects(focus, line)) is not None:
        lines = ax.plot(x, courses.T, color="0.72", linewidth=scaled(0.5))
        lines[0].set_label("One subject")
    if (bounds := view.interval(focus, line)) is not None:
        style = dict(color=_BAND, alpha=0.3, lw=0, zorder=2, label=view.interval_label)
        ax.fill_between(x, bounds[0], bounds[1], **style)
    if (ceiling := _ceiling(view, line)) is not None:
        ax.fill_between(x, ceiling[0], ceiling[1], **CEILING)
    ax.plot(x, view.effect(focus)[line], color="k", linewidth=line_width())
    _bar(ax, borders, focus.points[line], focus.mark)
    _finish(ax, x)


def _ceiling(view: View, line: Any) -> np.ndarray | None:
    bounds_effect = "noise_ceiling" in view.arrays and view.method.is_under_ceiling
    return view.arrays["noise_ceiling"][:, *line] if bounds_effect else None


def _dots(ax: Axes, view: View, focus: Focus, line: Any) -> None:
    layout, x = view.layout, view.positions(line_axis(view))
    shown = np.ones(len(x), bool)
    if layout.dims == ("space",):  # other channel types have other units
        shown = view.kinds == view.kinds[focus.peak[-1]]
    if (bounds := view.interval(focus, line)) is not None:
        ax.vlines(
            x[shown],
            *bounds[:, shown],
            color=_BAND,
            alpha=0.5,
            label=view.interval_label,
        )
    if (ceiling := _ceiling(view, line)) is not None:
        low, high = ceiling[:, shown]
        sides = np.add.outer(x[shown], [-0.4, 0.4, np.nan]).ravel()
        ax.fill_between(sides, low.repeat(3), high.repeat(3), **CEILING)
    values, mask = view.effect(focus)[line], view.mask[line]
    marks = (~mask, "0.45", "Not significant"), (mask, MARK, view.whole(0).mark)
    for rows, color, label in marks:
        if (rows := rows & shown).any():
            ax.scatter(
                x[rows],
                values[rows],
                color=color,
                s=scaled(4.5) ** 2,
                zorder=3,
                label=label,
            )
    if layout.dims == ("space",) and layout.named_space and shown.sum() <= _MOST_NAMES:
        name_ticks(ax, list(map(layout.name, layout.space[shown])), x[shown])
        ax.set_xlabel(ax.get_xlabel() if len(x) > 1 else "")
    elif len(x) == 1:
        ax.set_xticks(x)
    ax.spines[["top", "right"]].set_visible(False)


def why_no_waveforms(view: View, focus: Focus) -> str:
    """Say why the data behind a focus cannot be drawn, if they cannot."""
    if line_axis(view) == "space" or len(view.positions(line_axis(view))) == 1:
        return "Waveforms need several times or frequencies."
    if "waveforms" not in view.arrays:
        return "It holds no waveforms of conditions."
    if not view.n_averaged(focus):
        return f"It holds waveforms for its best clusters at p ≤ {ALPHA} alone."
    return ""


def missing_waveforms(view: View, focus: Focus) -> str:
    """Say why a finding has no waveforms, if others of its result can have them."""
    drawable = view.arrays.get("waveform_clusters")
    if drawable is None or focus.cluster in drawable or not focus.points.any():
        return ""
    if line_axis(view) == "space" or len(view.positions(line_axis(view))) == 1:
        return ""
    return f" (no waveforms: they are kept for the best clusters at p ≤ {ALPHA} alone)"


def waveforms(ax: Axes, view: View, focus: Focus) -> None:
    """Draw each condition's mean over a cluster, with its 95% interval."""
    layout, dim = view.layout, line_axis(view)
    row = list(view.arrays["waveform_clusters"]).index(focus.cluster)
    unit = signal_unit(layout, view.kinds[focus.peak[-1]])
    names = view.description.rows.waveform_conditions or []
    x, borders = view.positions(dim), set_axis(ax, "x", view, dim)
    curves = view.arrays["waveforms"][row] * unit.factor
    styles = view.styles(names, view.description.rows.waveform_kind == "thirds")
    for name, (mean, low, high), style in zip(names, curves, styles, strict=True):
        ax.fill_between(
            x, low, high, color=style["color"], alpha=0.5 / (1 + len(names)), lw=0
        )
        ax.plot(x, mean, linewidth=line_width(), gid=plain(name), **style)
    if reference := view.method.reference:
        style = dict(color="0.6", linewidth=0.6, label="Reference (popmean)")
        ax.axhline(reference * unit.factor, **style)
    swatch(ax, (0.5, 0.5, 0.5, 0.2), "95% interval of a mean")
    others = tuple(k for k, name in enumerate(layout.dims) if name != dim)
    _bar(ax, borders, np.asarray(focus.points.any(axis=others)), focus.mark)
    _finish(ax, x)
    ax.set_ylabel(plain(wrapped(unit.label(view.signal_name), LABEL_WIDTH)))
    title = _averaged(view, focus, *view.arrays["waveform_sizes"][row])
    notes = [view.method.selection_note, view.method.adjustment.waveform_note()]
    if note := ", ".join(filter(None, notes)):
        title += "\n" + wrapped(f"({note})", _TITLE_WIDTH)
    ax.set_title(plain(title))


def _averaged(view: View, focus: Focus, n_used: int, n_all: int) -> str:
    """Say what a waveform averages: places of opposite polarity are left out."""
    layout = view.layout
    if layout.dims[-1] != "space" and len(layout.dims) == 1:
        return "The data"
    noun = "channel" if view.kinds[0] else noun_of(layout, "")
    if len(layout.dims) > 2 or layout.dims[-1] != "space":
        noun = (
            f"{noun}–frequency pair"
            if layout.dims[::2] == ("freq", "space")
            else "line"
        )
    if layout.dims == ("freq", "time"):
        noun = "frequency bin"
    if n_all == 1:
        others = [dim for dim in layout.dims if dim != line_axis(view)]
        return view.where(focus.peak, others)
    share = "" if n_used == n_all else f"{n_used:,} of "
    title = f"Mean of {share}{plural(n_all, noun)}"
    # A set may be only a part of the cluster that was averaged.
    is_part = not np.array_equal(
        view.extent(focus), view.arrays["labels"] == focus.cluster
    )
    return f"{title}\nof the surrounding cluster" if is_part else title
