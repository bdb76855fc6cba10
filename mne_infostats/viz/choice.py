"""Chooses the figure that suits a result."""

from functools import partial
from typing import Any

from matplotlib.figure import Figure

from ..inputs.space.layout import SOURCE_KINDS
from ..utils.validation import check_option
from . import decoding, diagnostics, edge_grid, edges, maps, sources, values
from .view import View

_MOST_AUTOMATIC_NODES = 8


def _fitting_kinds(view: View) -> list[str]:
    """Return the kinds that can draw this result, the best first."""
    kinds = _kinds_of_map(view)
    kinds = ["values", *kinds] if view.outcome.values else kinds
    if not view.method.pattern_names:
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
    if layout.element == "edge" and any(
        seed != target for seed, target in layout.space
    ):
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
    view: View, kind: str, prevalence: Any, spectra: Any, axes: Any, show: bool
) -> Figure:
    """Draw a result."""
    kinds = _fitting_kinds(view)
    check_option("For this result, kind", kind, ("auto", *kinds))
    if kind == "auto":
        kind = "regions" if prevalence is not None and "regions" in kinds else kinds[0]
    if spectra is not None and kind not in ("grid", "connectivity"):
        raise ValueError(
            'spectra are drawn on the diagonal of kind="grid" or "connectivity".'
        )
    if prevalence is not None and kind != "regions":
        raise ValueError('prevalence is drawn on the time courses of kind="regions".')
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
    return figures[kind](view).draw(axes, title, show)  # type: ignore[operator]
