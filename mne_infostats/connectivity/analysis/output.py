"""Puts estimates into the containers of mne-connectivity."""

import json
from typing import Any

import numpy as np

from ...inputs.recordings.containers import make_container
from ...utils.version import __version__


def describe(**params: Any) -> dict[str, str]:
    """Return the attribute that records how a container was made."""
    recorded = dict(params, mne_infostats=__version__)
    return {"params": json.dumps(recorded, default=lambda value: value.tolist())}


def trial_details(source: Any) -> dict[str, Any]:
    """Return copies of the events and metadata of a series or a container."""
    details: dict[str, Any] = {}
    if source.events is not None and len(source.events):
        details.update(events=np.array(source.events), event_id=dict(source.event_id))
    if source.metadata is not None:
        details["metadata"] = source.metadata.copy()
    return details


def pair_container(
    values: np.ndarray,
    axis: int,
    names: list[str],
    pairs: tuple[np.ndarray, np.ndarray],
    method: str,
    symmetric: bool,
    **details: Any,
) -> Any:
    """Return a container of values whose `axis` runs over pairs.

    All pairs of a `symmetric` measure fill both halves of the dense matrix.
    """
    if not symmetric:
        return make_container(values, names, pairs, method, **details)
    seeds, targets = np.triu_indices(len(names))
    shape = (*values.shape[:axis], len(seeds), *values.shape[axis + 1 :])
    padded = np.full(shape, np.nan)
    np.moveaxis(padded, axis, 0)[seeds != targets] = np.moveaxis(values, axis, 0)
    return make_container(padded, names, "symmetric", method, **details)
