"""A decoder's activation pattern, where its score peaks."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ...inputs.space.layout import Layout
from ...inputs.space.positions import SCALP_TYPES
from ...results.text.wording import kinds_of, noun_of, point_name, signal_unit
from ..page.canvas import wrapped
from ..page.fitting import plain
from ..view import LABEL_WIDTH, Focus, View, colors
from .topography import head_map, on_head


def _best_score(view: View, focus: Focus) -> tuple[int, ...]:
    """Return the point with the best score, in the chosen cluster or all significant ones."""
    if (among := view.chosen(focus)) is None:
        among = view.mask if view.mask.any() else np.isfinite(view.stat)
    flat = np.where(among, view.arrays["effect"], -np.inf).argmax()
    return tuple(map(int, np.unravel_index(flat, view.stat.shape)))


def _patterns_at(
    view: View, focus: Focus
) -> tuple[Layout, tuple[int, ...], np.ndarray]:
    """Return the signals' axes, the peak's place on them, and the patterns there."""
    peak = focus.peak if "space" in view.layout.dims else _best_score(view, focus)
    signals, at = view.layout.signals, dict(zip(view.layout.dims, peak, strict=True))
    assert signals is not None
    at.setdefault("time", at.get("train_time", 0))
    place: Any = tuple(at[dim] for dim in signals.dims[:-1])
    return signals, place, view.arrays["patterns"][:, *place]


def pattern_kinds(view: View, focus: Focus) -> list[str]:
    """Return the sensor types that have a pattern; for a searchlight, the peak's alone."""
    if "patterns" not in view.arrays:
        return []
    signals, _, values = _patterns_at(view, focus)
    kinds = kinds_of(signals)[np.isfinite(values).any(axis=0)].tolist()
    own = str(view.kinds[focus.peak[-1]])
    return [own] if own else list(dict.fromkeys(kinds))


def pattern(ax: Axes, view: View, focus: Focus, kind: str) -> None:
    """Draw one sensor type's activation pattern at a peak; of several, the strongest."""
    signals, place, maps = _patterns_at(view, focus)
    unit, of_kind = signal_unit(signals, kind), kinds_of(signals) == kind
    strongest = int(np.nansum(maps[:, of_kind] ** 2, axis=1).argmax())
    values = maps[strongest] * unit.factor
    channels = np.flatnonzero(of_kind & np.isfinite(values))
    name = view.method.pattern_names[strongest]
    label = plain(wrapped(unit.label(name), LABEL_WIDTH))
    # Of a pair of gradiometers, the stronger one is drawn.
    drawn = channels[np.argsort(-np.abs(values[channels]), kind="stable")]
    drawn = on_head(signals.info, drawn) if kind in SCALP_TYPES else drawn[:0]
    if len(drawn):
        scale = colors(0, np.abs(values[drawn]).max() or 1.0, 0)
        head_map(ax, signals.info, drawn, values[drawn], scale, label)
    else:
        ax.vlines(channels, 0, values[channels], color="0.2")
        ax.set(xlabel=f"Number of the {noun_of(signals, kind)}", ylabel=label)
        ax.spines[["top", "right"]].set_visible(False)
    what = "Pattern" if len(maps) == 1 else f"Strongest of {len(maps)} patterns"
    where = point_name(signals, (*place, 0), signals.dims[:-1])
    whose = f"{noun_of(signals, kind)}s" if not of_kind.all() else ""
    lines = [", ".join(filter(None, [what, whose])), where]
    ax.set_title(plain("\n".join(filter(None, lines))))
