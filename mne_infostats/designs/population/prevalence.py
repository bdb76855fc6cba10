"""Counts the subjects with an effect, and takes the posterior of its prevalence."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize, stats

from ...checks.duplicates import find_copies
from ...inputs.space.layout import edge_array
from ...results.prevalence import Prevalence
from ...results.result import StatResult, parts_of
from ...utils.messages import AssumptionWarning, listing, warn
from ...utils.types import CorrectionName
from ...utils.validation import check_option, check_share


def _own_coords(results: Sequence[StatResult]) -> list[dict[str, np.ndarray]]:
    """Return each result's axes, with an undirected edge's nodes in one order in all."""
    found, spelled = [], dict[frozenset[str], tuple[str, str]]()
    for result in results:
        found.append(dict(result.coords))
        layout = parts_of(result).layout
        if layout.element == "edge" and not layout.directed:
            edges = (spelled.setdefault(frozenset(edge), edge) for edge in layout.space)
            found[-1]["space"] = edge_array(edges)
    return found


def _common_coords(results: list[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    coords = dict(results[0])
    named = [dim for dim, values in coords.items() if values.dtype.kind in "UO"]
    for number, result in enumerate(results):
        for dim, values in results[0].items():
            axis = result.get(dim)
            if axis is not None and dim in named and axis.dtype.kind in "UO":
                coords[dim] = pd.unique(np.concatenate([coords[dim], axis]))
            elif (
                axis is None
                or dim in named
                or axis.shape != values.shape
                or not np.allclose(axis, values)
            ):
                raise ValueError(
                    f"Result {number} differs from the first in its {dim} axis."
                )
    return coords


def _posterior(k: int, n: int, alpha: float, ci: float) -> tuple[float, float, float]:
    """The mode and shortest interval of the rate of significance, above `alpha`."""
    if n == 0:
        return np.nan, np.nan, np.nan
    beta = stats.beta(k + 1, n - k + 1)
    mass = beta.sf(alpha)

    def interval(above: float) -> np.ndarray:
        return beta.isf(mass * np.array([above + ci, above]))

    def width(above: float) -> float:
        return float(np.ptp(interval(above)))

    inner = optimize.minimize_scalar(
        width, bounds=(0, 1 - ci), options=dict(xatol=1e-9)
    )
    low, high = interval(min((0, 1 - ci, inner.x), key=width))
    return k / n, low, high


def count_significant(
    results: Sequence[StatResult],
    alpha: float,
    correction: CorrectionName,
    ci: float,
    anywhere: str | Sequence[str],
) -> Prevalence:
    """Run `prevalence`."""
    if isinstance(results, StatResult) or not len(results):
        raise ValueError("results must be a list with one result for each unit.")
    coords = _common_coords(own_coords := _own_coords(results))
    anywhere = [anywhere] if isinstance(anywhere, str) else list(anywhere)
    for dim in anywhere:
        check_option("anywhere", dim, list(coords))
    if anywhere and correction is None:
        raise ValueError("An effect anywhere needs p-values that are corrected.")
    if copies := find_copies(result.stat for result in results):
        pairs = listing(f"{first} and {copy}" for first, copy in copies)
        warn(
            f"Results {pairs} have the same map, so the same data count more than once. "
            "Pass each subject or contact once.",
            AssumptionWarning,
        )
    axes = tuple(list(coords).index(dim) for dim in anywhere)
    last = list(coords)[-1]
    place = {name: i for i, name in enumerate(coords[last].tolist())}
    counts: Any = 0
    for result, own in zip(results, own_coords, strict=True):
        marked = np.zeros((2, *map(len, coords.values())), dtype=bool)
        places: Any = slice(None)
        if coords[last].dtype.kind in "UO":
            places = [place[name] for name in own[last].tolist()]
        marked[0][..., places] = result.mask(alpha, correction)
        marked[1][..., places] = ~np.isnan(result.pvalues(None))
        counts = counts + marked.any(axis=tuple(axis + 1 for axis in axes))
    remaining = {dim: values for dim, values in coords.items() if dim not in anywhere}
    return Prevalence(
        counts[0],
        counts[1],
        *summarize_posterior(counts[0], counts[1], alpha, ci),
        remaining,
        ci,
    )


def summarize_posterior(
    n_significant: ArrayLike, n_tested: ArrayLike, alpha: float, ci: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Run `bayesian_prevalence`."""
    check_share("alpha", alpha)
    check_share("ci", ci)
    k, n = np.broadcast_arrays(n_significant, n_tested)
    if np.any((k < 0) | (k > n) | (k % 1 != 0) | (n % 1 != 0)):
        raise ValueError(
            "Counts must be whole numbers with 0 <= n_significant <= n_tested."
        )
    pairs, inverse = np.unique(np.c_[k.ravel(), n.ravel()], axis=0, return_inverse=True)
    rates = np.array([_posterior(a, b, alpha, ci) for a, b in pairs])[inverse.ravel()]
    estimate, low, high = np.clip((rates.T - alpha) / (1 - alpha), 0, 1).reshape(
        3, *k.shape
    )
    return estimate, low, high
