"""Puts edges between regions into the containers of mne-connectivity."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...inputs.recordings.containers import make_container
from ...inputs.space.layout import Layout
from ...inputs.types import Container


def region_names(n_regions: int) -> list[str]:
    """Return the names of the regions, in the order of their numbers."""
    return [f"region_{region}" for region in range(n_regions)]


def region_container(
    values: np.ndarray,
    ends: np.ndarray,
    names: Sequence[str],
    layout: Layout,
    symmetric: bool,
    **details: Any,
) -> Container:
    """Return a container of `values` ([n_epochs,] n_edges[, n_freqs][, n_times]).

    All pairs of a `symmetric` measure fill both halves of the dense matrix.
    """
    axis, n = values.ndim - len(layout.shape), len(names)
    indices: Any = ends.T
    if symmetric and np.sum(ends[:, 0] != ends[:, 1]) == n * (n - 1) // 2:
        places = np.zeros((n, n), int)
        places[np.triu_indices(n)] = range(n * (n + 1) // 2)
        shape = (*values.shape[:axis], n * (n + 1) // 2, *values.shape[axis + 1 :])
        padded = np.full(shape, np.nan, values.dtype)
        rows = places[ends.min(axis=1), ends.max(axis=1)]
        np.moveaxis(padded, axis, 0)[rows] = np.moveaxis(values, axis, 0)
        values, indices = padded, "symmetric"
    return make_container(
        np.ascontiguousarray(values),
        names,
        indices,
        layout.measure,
        freqs=layout.coords.get("freq"),
        times=layout.coords.get("time"),
        **details,
    )
