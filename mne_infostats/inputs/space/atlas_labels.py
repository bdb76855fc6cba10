"""Turns MNE's labels into the region of each vertex of a source estimate."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import mne
import numpy as np

from ...utils.messages import listing, warn
from .layout import Layout

LABELS = (mne.Label, mne.BiHemiLabel)


def are_labels(roi: Any) -> bool:
    """Whether this is a list that holds labels."""
    return isinstance(roi, list | tuple) and any(isinstance(x, LABELS) for x in roi)


def vertex_regions(labels: Sequence[Any], layout: Layout, name: str) -> list[Any]:
    """Return the name of each vertex's label, or None."""
    _check(labels, layout, name)
    numbers = np.full(len(layout.space), -1)
    for number, label in enumerate(labels):
        places = _places(label, layout.vertices or [])
        if (taken := numbers[places].max(initial=-1)) >= 0:
            raise ValueError(
                f"The labels {labels[taken].name!r} and {label.name!r} overlap in "
                f"{name}, but a vertex can be in one region only. Subtract one from the "
                "other (a - b), or test them apart."
            )
        numbers[places] = number
    found = set(numbers.tolist())
    if (empty := [x.name for k, x in enumerate(labels) if k not in found]) and (
        found != {-1}
    ):
        warn(f"Left out labels that hold no vertex of {name}: {listing(empty)}.")
    return [labels[number].name if number >= 0 else None for number in numbers]


def _check(labels: Sequence[Any], layout: Layout, name: str) -> None:
    if not all(isinstance(label, LABELS) for label in labels):
        raise TypeError("roi mixes labels with other things. Pass labels only.")
    if layout.kind not in ("surface", "mixed"):
        raise ValueError(
            f"roi holds labels, but {name} has no source estimates on a surface. Pass "
            "the name of a region for each channel or vertex instead."
        )
    counts = Counter(label.name for label in labels)
    if unclear := [x for x, count in counts.items() if count > 1 or not x]:
        raise ValueError(
            f"Each label in roi needs a name of its own, which {unclear[0]!r} is not. "
            "Set label.name."
        )
    brains = {label.subject for label in labels} - {None, layout.subject}
    if brains and layout.subject is not None:
        raise ValueError(
            f"The labels lie on the brain of {listing(brains)}, but the estimates of "
            f"{name} on that of {layout.subject}. Morph either, or pass a list of "
            "labels for each subject."
        )


def _places(label: Any, vertices: list[np.ndarray]) -> np.ndarray:
    """Return where a label's vertices are among those of both hemispheres."""
    if isinstance(label, mne.BiHemiLabel):
        return np.r_[_places(label.lh, vertices), _places(label.rh, vertices)]
    side = ("lh", "rh").index(label.hemi)
    inside = np.isin(vertices[side], label.vertices)
    return side * len(vertices[0]) + np.flatnonzero(inside)
