"""A result's clusters in the forms that ``mne.stats`` returns."""

from typing import Any

import numpy as np

from .parts import Parts


def mne_clusters(parts: Parts, members: list[np.ndarray]) -> list[Any]:
    """Return indices along each axis, slices or masks, from each cluster's flat indices."""
    layout, arrays, description = parts
    shape, size = layout.shape, arrays["stat"].size
    if description.point_scores:
        members = list(np.arange(size)[:, np.newaxis])
    if not description.method.returns_masks:
        return [np.unravel_index(points, shape) for points in members]
    if (
        len(shape) == 1
        and layout.kind == "array"
        and description.resampled
        and description.resampled.adjacency is None
    ):
        return [(slice(int(points[0]), int(points[-1]) + 1),) for points in members]
    if description.point_scores:
        # Read-only windows on one line of flags, in place of points × points of them.
        flags = np.arange(2 * size - 1) == size - 1
        windows = np.lib.stride_tricks.sliding_window_view(flags, size)
        return [window.reshape(shape) for window in windows[::-1]]
    masks = np.zeros((len(members), size), dtype=bool)
    for mask, points in zip(masks, members, strict=True):
        mask[points] = True
    return list(masks.reshape(-1, *shape))
