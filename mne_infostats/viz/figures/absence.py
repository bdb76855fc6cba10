"""Evidence that an effect is absent or small: Bayes factors, and the bound on its size."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure

from ...results.absence import (
    bayes_map,
    common_unit,
    effect_bound,
    has_bayes_factors,
    point_bounds,
    point_sizes,
)
from ...results.bayes import Prior
from ...results.parts import Parts
from ...results.text.absence import MODERATE, prior_text
from ..page.canvas import Panel, Sheet, wrapped
from ..page.fitting import plain
from ..page.style import MARK
from ..panels.courses import line_axis
from ..panels.images import label_rows, row_order
from ..panels.scales import set_axis
from ..view import LABEL_WIDTH, View

_LEVELS = {1 / 30: "1/30", 1 / 10: "1/10", 1 / 3: "1/3", 3: "3", 10: "10", 30: "30"}
_FACTOR_RANGE = 1e-12, 1e12
_MOST_NAMES = 24
_BAYES_LABEL = "$\\mathrm{BF}_{10}$"


def plot_evidence(
    parts: Parts, points: np.ndarray, alpha: float, prior: Prior, axes: Any, show: bool
) -> Figure:
    """Draw the Bayes factors of some points, if there are any, beside their bound."""
    view, title = View(parts, alpha, None), ""
    effect_bound(parts, points, alpha)  # its errors come before any figure is opened
    panels: list[Panel] = [partial(bound_panel, view=view, points=points)]
    if has_bayes_factors(parts):
        factors = np.where(points, bayes_map(parts, prior), np.nan)
        panels.insert(0, partial(bayes_panel, view=view, factors=factors))
        title = f"Bayes factors with {prior_text(prior)}"
    sheet = Sheet.grid(panels, 2, (4.6, 3.2))
    return sheet.draw(axes, title, show)


def bayes_panel(ax: Axes, view: View, factors: np.ndarray) -> None:
    """Draw BF₁₀ as a line or an image; of further axes, the largest along them."""
    dim = _main_axis(view)
    others = [d for d in _long_axes(view) if d != dim]
    factors = factors.clip(*_FACTOR_RANGE)
    title = "Not corrected over points" if np.isfinite(factors).sum() > 1 else ""
    if others[1:]:
        title += f"\n(the largest over {' and '.join(others[1:])})"
    ax.set_title(title)
    if others:
        _bayes_image(
            ax, view, _largest(view, factors, [others[0], dim]), others[0], dim
        )
        return
    _trace(ax, view, dim, _largest(view, factors, [dim]), color="0.1")
    band: Any = dict(
        color="0.5", alpha=0.2, linewidth=0, label="Inconclusive (1/3 to 3)"
    )
    ax.axhspan(1 / MODERATE, MODERATE, **band)
    ax.set(yscale="log", ylabel=_BAYES_LABEL)


def _bayes_image(
    ax: Axes, view: View, factors: np.ndarray, rows: str, columns: str
) -> None:
    x, y = _named_axis(ax, "x", view, columns), _named_axis(ax, "y", view, rows)
    if rows == "space":
        of_kinds = [
            np.flatnonzero(view.kinds == kind) for kind in dict.fromkeys(view.kinds)
        ]
        orders = [row_order(view.layout, places) for places in of_kinds]
        places, sides = map(np.concatenate, zip(*orders, strict=True))
        factors = factors[places]
        label_rows(ax, view.layout, places, sides)
    norm = BoundaryNorm(list(_LEVELS), 256, extend="both")
    mesh = ax.pcolormesh(x, y, factors, norm=norm, cmap="RdBu_r", rasterized=True)
    ax.set_facecolor("0.75")  # what lies outside the mask
    bar = ax.figure.colorbar(
        mesh, ax=ax, pad=0.08, label=f"{_BAYES_LABEL}: no effect ← → effect"
    )
    bar.set_ticks(list(_LEVELS), labels=list(_LEVELS.values()))


def bound_panel(ax: Axes, view: View, points: np.ndarray) -> None:
    """Draw the largest estimate and the largest bound along one axis, and their maximum."""
    parts, dim = view.outcome.parts, _main_axis(view)
    unit, bounds = common_unit(parts, points), point_bounds(parts, view.alpha)
    sizes, null = point_sizes(parts, view.arrays["effect"]), view.quantities.no_effect
    which = "Largest estimate" if len(_long_axes(view)) > 1 else "Estimate"
    for values, color, label in (sizes, "0.5", which), (bounds, "C0", "Upper bound"):
        shown = np.where(points, values * unit.factor, np.nan)
        _trace(ax, view, dim, _largest(view, shown, [dim]), color=color, label=label)
    bound = bounds[points].max()
    ax.axhline(
        bound * unit.factor, color=MARK, linestyle="--", label="Bound on all points"
    )
    confidence = f"{100 * (1 - view.alpha):g}% confidence"
    name = view.method.effect_phrase(view.effect_name)
    size, label = f"Below {unit.text(bound)}", f"Size of the {name}"
    if null:
        size = f"At most {unit.text(bound)} beyond {unit.text(null)}"
        label = f"The {name} beyond {unit.text(null)}"
    ax.set_title(plain(f"{size} everywhere ({confidence})"))
    ax.set_ylabel(plain(wrapped(unit.label(label), LABEL_WIDTH)))
    ax.set_ylim(bottom=0)


def _long_axes(view: View) -> list[str]:
    layout = view.layout
    return [d for d, size in zip(layout.dims, layout.shape, strict=True) if size > 1]


def _main_axis(view: View) -> str:
    long_axes = _long_axes(view) or [view.layout.dims[-1]]
    return line_axis(view) if line_axis(view) in long_axes else long_axes[0]


def _largest(view: View, values: np.ndarray, dims: list[str]) -> np.ndarray:
    """Return the maximum over all other axes, with `dims` in this order; NaN is ignored."""
    axes = [view.layout.dims.index(dim) for dim in dims]
    values = np.moveaxis(values, axes, range(len(axes)))
    return np.fmax.reduce(values.reshape(*values.shape[: len(axes)], -1), axis=-1)


def _named_axis(ax: Axes, which: str, view: View, dim: str) -> np.ndarray:
    borders, layout = set_axis(ax, which, view, dim), view.layout
    if dim == "space" and layout.named_space:
        places = view.positions(dim)[:: -(-len(layout.space) // _MOST_NAMES)]
        names = [plain(layout.name(place)) for place in layout.space[places]]
        getattr(ax, f"set_{which}ticks")(places, names)
    return borders


def _trace(ax: Axes, view: View, dim: str, values: np.ndarray, **style: Any) -> None:
    """Draw a line along an axis with an order, and dots along space."""
    borders = _named_axis(ax, "x", view, dim)
    apart = dim == "space" or view.description.single_values
    marker = "o" if apart else "." if np.isfinite(values).sum() < 3 else ""
    ax.plot(view.positions(dim), values, marker + ("" if apart else "-"), **style)
    ax.set_xlim(borders[0], borders[-1])
    ax.spines[["top", "right"]].set_visible(False)
