"""The classic table: a row for each tested point."""

from typing import Any

import numpy as np
import pandas as pd

from ..inputs.space.layout import Layout
from .intervals import any_interval
from .parts import Parts
from .precision import error_df, parametric_p, standardized
from .text.wording import hemispheres

_PARTS = {"left": "lh", "right": "rh", "volume": "volume"}


def point_table(parts: Parts, p_corrected: np.ndarray, ci: float) -> pd.DataFrame:
    """Return the tested points in the map's order, with their corrected p-values."""
    layout, arrays, description = parts
    tested = np.flatnonzero(~np.isnan(arrays["p_pointwise"]))
    maps = {
        "stat": arrays["stat"],
        "df_effect": description.method.numerator_df,
        "df": error_df(parts),
        "p": arrays["p_pointwise"],
        "p_corrected": p_corrected,
    }
    extras = {
        "cohens_d": (standardized(parts) or [None])[0],
        "slope": arrays["slopes"][0] if len(arrays.get("slopes", ())) == 1 else None,
        "p_parametric": parametric_p(parts),
        "epsilon": (epsilon := arrays.get("epsilon")),
        "p_gg": None if epsilon is None else parametric_p(parts, epsilon),
    }

    def at_tested(named: dict[str, Any]) -> dict[str, np.ndarray]:
        return {
            name: np.broadcast_to(values, layout.shape).ravel()[tested]
            for name, values in named.items()
            if values is not None
        }

    return pd.DataFrame(
        _places(layout, tested)
        | at_tested(maps)
        | _effects(parts, tested, ci)
        | at_tested(extras)
    )


def _places(layout: Layout, points: np.ndarray) -> dict[str, Any]:
    columns: dict[str, Any] = {}
    for dim, at in zip(
        layout.dims, np.unravel_index(points, layout.shape), strict=True
    ):
        element = "window" if layout.windows else layout.element
        columns[element if dim == "space" else dim] = layout.coords[dim][at]
        if dim == "space" and layout.kind in ("surface", "mixed"):
            columns["hemi"] = [_PARTS[side] for side in hemispheres(layout)[at]]
    return columns


def _effects(parts: Parts, points: np.ndarray, ci: float) -> dict[str, np.ndarray]:
    """Of an effect with several maps, each point gives the one that is largest there."""
    size, method = parts.arrays["stat"].size, parts.description.method
    effects = parts.arrays["effect"].reshape(-1, size)
    largest = np.abs(effects[:, points]).argmax(axis=0)
    low = high = np.full(len(points), np.nan)
    if (bounds := any_interval(parts, ci)) is not None:
        low, high = bounds.reshape(2, -1, size)[:, largest, points]
    columns = {"effect": effects[largest, points], "low": low, "high": high}
    if method.direction():
        meanings = np.array([method.direction(k) for k in range(len(effects))], object)
        columns["contrast"] = meanings[largest]
    return columns
