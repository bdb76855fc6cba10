"""Keeps what a DataArray says of its channels, since `roi` may name such a coordinate."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from .data_arrays import is_labelled, named_axes, trial_axis, with_own_coordinates

ChannelLabels = dict[str, list[Any]]
"""Each coordinate along space, with its values in the order of all channels."""


def split_labels(inst: Any, name: str) -> tuple[Any, ChannelLabels]:
    """Return the data with a name of its own for each channel, and their coordinates.

    An axis may itself hold regions, as in Frites. Its channels then get numbers, as in
    "insula #2".
    """
    if not is_labelled(inst):
        return inst, {}
    trials = trial_axis(inst)
    inst = with_own_coordinates(inst, trials)
    dim = named_axes(inst, trials, name, None).get("space")
    labels = {
        str(key): [_text(value) for value in values.values.tolist()]
        for key, values in inst.coords.items()
        if values.dims == (dim,)
    }
    own = labels.get(str(dim), [])
    if len(set(own)) == len(own):
        return inst, labels
    if not any(isinstance(value, str) for value in own):
        return inst.drop_vars(dim), labels
    return inst.assign_coords({dim: _numbered(own)}), labels


def _text(value: Any) -> Any:
    return value.decode() if isinstance(value, bytes) else value


def _numbered(names: list[Any]) -> list[str]:
    seen: Counter[str] = Counter()
    numbered = []
    for name in map(str, names):
        seen[name] += 1
        numbered.append(name if seen[name] == 1 else f"{name} #{seen[name]}")
    return numbered


def by_channel(
    labels: ChannelLabels, channels: Sequence[Any]
) -> dict[str, dict[Any, Any]]:
    """Return each coordinate as a mapping from channel to value."""
    return {
        key: dict(zip(channels, values, strict=True)) for key, values in labels.items()
    }
