"""Chooses the figure that suits a result."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from matplotlib.figure import Figure

from ..inputs.space.layout import SOURCE_KINDS
from ..utils.validation import check_option
from .figures import (
    decoding,
    diagnostics,
    edge_grid,
    maps,
    similarity,
    sources,
    terms,
    values,
)
from .panels import edges
from .panels.kinds import PANELS, single
from .view import View

_MOST_AUTOMATIC_NODES = 8
_OF_WHOLE_MAPS = ("grid", "connectivity", "values", "null")


def _fitting_kinds(view: View) -> list[str]:
    """Return the kinds that can draw this result, the best first."""
    kinds = _kinds_of_map(view)
    kinds = ["values", *kinds] if view.outcome.values else kinds
    if not view.is_decoding:
        return kinds
    # Regions and sources have figures of their own, but for two axes of time.
    over_space = "space" in view.layout.dims and "train_time" not in view.layout.dims
    if over_space and kinds[0] in ("regions", "sources", "values"):
        return [kinds[0], "decoding", *kinds[1:]]
    return ["decoding", *(kinds if over_space else ["null"])]


def _kinds_of_map(view: View) -> list[str]:
    layout, n_axes = view.layout, view.stat.ndim
    if n_axes > 3:
        return ["null"]
    by_place = ["time-frequency"] if n_axes == 3 else ["regions", "sensors"]
    if view.is_network:
        small = (
            "freq" in layout.dims and len(layout.nodes or []) <= _MOST_AUTOMATIC_NODES
        )
        return [
            *(["grid", "circle"] if small else ["circle", "grid"]),
            "connectivity",
            *by_place,
            "null",
        ]
    if layout.kind in SOURCE_KINDS:
        return ["sources", "sensors", "null"]
    return [*(by_place[::-1] if layout.element == "channel" else by_place), "null"]


def plot(
    view: View,
    kind: str,
    prevalence: Any,
    spectra: Any,
    axes: Any,
    show: bool,
    legend: Any,
) -> Figure:
    """Draw a result."""
    kinds = _fitting_kinds(view)
    check_option("For this result, kind", kind, ("auto", *kinds, *PANELS))
    _check_legend(legend)
    if view.cluster is not None:
        kinds = [own for own in kinds if own not in _OF_WHOLE_MAPS] or ["effect"]
        if kind in _OF_WHOLE_MAPS:
            raise ValueError(
                f"kind={kind!r} shows no single cluster. Leave out cluster."
            )
    if kind == "auto":
        kind = "regions" if prevalence is not None and "regions" in kinds else kinds[0]
    if spectra is not None and kind not in ("grid", "connectivity"):
        raise ValueError(
            'spectra are drawn on the diagonal of kind="grid" or "connectivity".'
        )
    if prevalence is not None and kind != "regions":
        raise ValueError(
            'prevalence is drawn above the time courses of kind="regions".'
        )
    if kind in PANELS:
        return single(view, kind).draw(axes, "", show, legend)
    figures = {
        "sensors": maps.sensors,
        "time-frequency": maps.time_frequencies,
        "regions": partial(maps.regions, prevalence=prevalence),
        "sources": sources.sources,
        "decoding": decoding.decoding,
        "circle": edges.circle,
        "grid": partial(edge_grid.grid, spectra=spectra),
        "connectivity": partial(edge_grid.grid, of_effect=True, spectra=spectra),
        "values": values.values,
        "null": diagnostics.null,
    }
    title = "The null distribution" if kind == "null" else view.title
    return figures[kind](view).draw(axes, title, show, legend)  # type: ignore[operator]


def plot_set(
    views: Mapping[str, View], kind: str, axes: Any, show: bool, legend: Any
) -> Figure:
    """Draw all results of one call."""
    of_models = next(iter(views.values())).method.n_conditions
    check_option(
        "For this set, kind", kind, ("auto", "effect") if of_models else ("auto",)
    )
    _check_legend(legend)
    if kind == "effect":
        sheet, title = similarity.all_models(views), ""
    elif of_models:
        sheet, title = similarity.overview(views)
    else:
        titles = [view.method.member_title or name for name, view in views.items()]
        sheet, title = terms.terms(titles, list(views.values()))
    return sheet.draw(axes, title, show, legend)


def _check_legend(legend: Any) -> None:
    if not isinstance(legend, bool) and legend != "conditions":
        raise ValueError(f'legend must be True, False or "conditions", got {legend!r}.')
