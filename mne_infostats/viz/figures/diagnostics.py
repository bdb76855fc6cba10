"""Figures that check a test's null, and a VAR model."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...engine.corrections.base import ClusterRule
from ...results.text.wording import place_name
from ...utils.messages import listing
from ..page.canvas import Panel, Sheet
from ..page.fitting import plain
from ..page.style import MARK
from ..view import View

_MOST_MARKS = 30


def null(view: View) -> Sheet:
    """The null distribution, with the observed clusters that were compared with it."""
    if (rule := view.description.rule) is None:
        raise ValueError("An analytic test has no resampled null to draw.")
    apart = getattr(view.description.resampled, "places_apart", None) or []
    clusters = np.setdiff1d(
        np.arange(len(view.arrays["cluster_pv"])), view.arrays["labels"][..., apart]
    )
    notes = []
    if apart:
        names = listing((place_name(view.layout, place) for place in apart), 4)
        notes.append(f"Without {names}, whose few subjects have a null of their own")
    if (n := len(clusters)) > _MOST_MARKS:
        notes.append(f"The {_MOST_MARKS} largest of {n:,} observed scores are marked")
    panel = partial(_null, view=view, rule=rule, clusters=clusters)
    return Sheet([panel], [[0]], (6.5, 3.8), note="\n".join(notes))


def _null(ax: Axes, view: View, rule: ClusterRule, clusters: np.ndarray) -> None:
    maxima, p = np.abs(view.arrays["H0"]), view.arrays["cluster_pv"][clusters]
    observed = np.abs(view.arrays["cluster_stats"][clusters])
    order = np.argsort(-observed)[:_MOST_MARKS]
    positive = maxima[maxima > 0]
    # On a linear axis, such a null would be one bar.
    if len(positive) and maxima.max() > 10 * np.quantile(positive, 0.95):
        ax.set_xscale("log")
        bins: Any = np.geomspace(positive.min(), positive.max() * 1.01, 60)
    else:
        bins = np.histogram_bin_edges(maxima, 50)
    ax.hist(maxima[1:], bins, color="0.75", label="Largest of each resampling")
    critical = np.sort(maxima)[::-1][
        min(int(view.alpha * len(maxima)), len(maxima) - 1)
    ]
    ax.axvline(
        critical, color="k", linestyle="--", linewidth=1, label=f"p = {view.alpha:g}"
    )
    for shown, color, label in (
        (p[order] > view.alpha, "tab:blue", "Observed"),
        (p[order] <= view.alpha, MARK, "Observed, significant"),
    ):
        if shown.any():
            ax.vlines(
                observed[order][shown],
                0,
                0.25,
                color=color,
                label=label,
                transform=ax.get_xaxis_transform(),
            )
    label = rule.score_label(view.quantities.stat_name, view.quantities.stat_unit)
    ax.set(xlabel=plain(label), ylabel="Resamplings")
    ax.spines[["top", "right"]].set_visible(False)


def plot_var(
    checks: pd.DataFrame,
    criteria: pd.DataFrame | None,
    order: int,
    axes: Any,
    show: bool,
) -> Figure:
    """Draw the criteria of the order, and each window's checks."""

    def orders(ax: Axes) -> None:
        if criteria is None:
            ax.text(
                0.5,
                0.5,
                f"Order {order} was given",
                ha="center",
                transform=ax.transAxes,
            )
            ax.set_axis_off()
            return
        for name, values in criteria.items():
            ax.plot(values - values.min(), gid=str(name).upper())
        ax.axvline(order, color="k", linestyle="--", linewidth=1)
        ax.set(xlabel="Order (lags)", ylabel="Criterion above its minimum")
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))

    def check(ax: Axes, column: str, label: str, limit: float) -> None:
        values = (
            checks[column].clip(lower=1e-12)
            if column == "whiteness_p"
            else checks[column]
        )
        ax.plot(values, "k.-")
        ax.axhline(limit, color=MARK, linestyle="--", linewidth=1)
        ax.set(ylabel=label, xlabel="Time (s)" if checks.index.name else "Whole epoch")
        if column == "whiteness_p":
            ax.set_yscale("log")
        if not checks.index.name:
            ax.set_xticks([])

    panels: list[Panel] = [
        orders,
        partial(
            check, column="stability", label="Largest root (stable below 1)", limit=1
        ),
        partial(
            check, column="whiteness_p", label="Whiteness of residuals (p)", limit=0.05
        ),
        partial(check, column="consistency", label="Consistency (%)", limit=80),
    ]
    title = (
        f"VAR model of order {order}, {checks['data_per_parameter'].iloc[0]:.3g} "
        "samples per parameter"
    )
    return Sheet.grid(panels, 2, (3.8, 2.8), own_legends=True).draw(axes, title, show)
