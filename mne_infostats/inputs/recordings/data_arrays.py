"""Reads an ``xarray.DataArray`` by the names and coordinates of its axes."""

import re
import sys
from dataclasses import replace
from typing import Any

import mne
import numpy as np
import pandas as pd

from ...utils.messages import listing
from ..space.layout import Layout
from ..subjects.participants import SUBJECT_COLUMN, id_text
from .channel_spellings import Spellings
from .recording import Recording
from .selection import Selection

_ROLES = {
    "trial": r"(trial|epoch|observation|subject|participant)s?|obs",
    "freq": r"freqs?|frequency|frequencies",
    "time": r"times?|time_?points?|latency",
    "space": r"space|chs?|ch_names?|vertex|vertices"
    r"|(chan|channel|sensor|electrode|contact|roi|region|label|parcel|node|voxel)s?",
    "lattice": r"(train|test).*",
}
_LAST = ("freq", "time", "space")
_KINDS = {("time",): "evoked", ("freq", "time"): "tfr", ("freq",): "spectrum"}
_CHANNEL_NAMES = (
    r"((ch|chan|channel|sensor|electrode|contact)_?(name|label)?|name|label)s?"
)
WINDOW_UNIT = "mne_infostats_window_unit"
"""The attribute that marks the means in windows, and holds their unit if they share one."""
_MILLISECONDS = ("ms", "msec", "millisecond", "milliseconds")


def is_labelled(inst: Any) -> bool:
    """Whether this is a DataArray whose axes were given names."""
    module = sys.modules.get("xarray")  # the slow import is not made just to find out
    return (
        module is not None
        and isinstance(inst, module.DataArray)
        and not all(re.fullmatch(r"dim_\d+", str(dim)) for dim in inst.dims)
    )


def role_of(dim: Any) -> str | None:
    """Return what an axis of this name stands for, if anything."""
    fits = (
        role for role, names in _ROLES.items() if re.fullmatch(names, str(dim), re.I)
    )
    return next(fits, None)


def trial_axis(inst: Any) -> Any:
    """Return the axis of observations: by its name, or the first if that has no role."""
    named = [dim for dim in inst.dims if role_of(dim) == "trial"]
    if len(named) > 1:
        raise ValueError(
            f"A DataArray has several axes of observations ({listing(named)}). Pass one "
            f"array for each subject, as in list(X.transpose({named[0]!r}, ...))."
        )
    if named:
        return named[0]
    return None if role_of(inst.dims[0]) else inst.dims[0]


def subject_of(inst: Any) -> str | None:
    """Return the subject that an array names, as each of ``list(X)`` does."""
    return next(
        (
            id_text(values.item())
            for key, values in inst.coords.items()
            if not values.ndim and SUBJECT_COLUMN.fullmatch(str(key))
        ),
        None,
    )


def read_labelled(
    inst: Any,
    selection: Selection,
    name: str,
    spellings: Spellings,
    like: Layout | None,
) -> Recording:
    """Describe a DataArray, with its own axes in the order that they have in `like`."""
    trials = trial_axis(inst)
    inst = with_own_coordinates(inst, trials)
    dims = named_axes(inst, trials, name, like)
    data = np.asarray(inst.transpose(*[trials] * (trials is not None), *dims.values()))
    data = data[np.newaxis] if trials is None else data
    if data.dtype.kind not in "biufc" or not data.size:
        raise ValueError(
            f"The DataArray of {name} must hold numbers, and have no empty axis; it has "
            f"the type {data.dtype} and the shape {inst.shape}."
        )
    if not dims:
        dims, data = {"time": None}, data[:, np.newaxis]
    full = {axis: coordinates_of(inst, dim, axis, name) for axis, dim in dims.items()}
    layout = _layout(full)
    if WINDOW_UNIT in inst.attrs:
        layout = replace(layout, windows=True, member_unit=inst.attrs[WINDOW_UNIT])
    if layout.info is not None:
        layout = replace(layout, info=spellings.of_info(layout.info, name))
        full["space"] = np.array(layout.info.ch_names)  # type: ignore[union-attr]
    selected = _selected(full, layout, selection, name)
    coords = {axis: values[selected[axis]] for axis, values in full.items()}
    recording = Recording.from_axes(
        data,
        range(1, data.ndim),
        list(selected.values()),
        replace(layout, coords=coords),
    )
    return replace(recording, metadata=metadata_of(inst, trials))


def with_own_coordinates(inst: Any, trials: Any) -> Any:
    """Make the names or times that lie beside an axis its own, if it only counts."""
    for key, values in list(inst.coords.items()):
        if values.ndim != 1 or (dim := values.dims[0]) in (key, trials):
            continue
        if dim not in inst.dims or not _counts(inst[dim]) or _counts(values):
            continue
        if _is_text(values):
            names = _CHANNEL_NAMES + f"|{re.escape(str(dim))}_?(name|label)s?"
            # A column of regions may look like names, but its values repeat.
            is_named = re.fullmatch(names, str(key), re.I)
            if (
                is_named
                and role_of(dim) == "space"
                and len(set(values.data)) == len(values)
            ):
                inst = inst.assign_coords({dim: values.data})
        elif role_of(key) in ("time", "freq") and role_of(dim) in (None, role_of(key)):
            inst = inst.swap_dims({dim: key})
    return inst


def _counts(values: Any) -> bool:
    steps_by_one = values.dtype.kind in "iu" and np.all(np.diff(values) == 1)
    return bool(steps_by_one) and not {"unit", "units"} & set(values.attrs)


def named_axes(
    inst: Any, trials: Any, name: str, like: Layout | None
) -> dict[str, Any]:
    """Map each axis of the result, in its order, to the array's name for it."""
    others = [dim for dim in inst.dims if dim != trials]
    axes = {str(role_of(dim) if role_of(dim) in _LAST else dim): dim for dim in others}
    if len(axes) < len(others):
        raise ValueError(
            f"Two of the axes of {name} ({listing(others)}) have the same meaning. "
            "Rename one, so that it stays an axis of its own."
        )
    texts = [a for a, dim in axes.items() if a not in _LAST and _is_text(inst[dim])]
    if texts and not set(axes) & {"space"}:  # names have no order, as in space
        axes["space"] = axes.pop(texts[-1])
    order = [a for a in axes if a not in _LAST] + [a for a in _LAST if a in axes]
    if like is not None and set(like.dims) == set(order):
        order = list(like.dims)
    return {axis: axes[axis] for axis in order}


def _is_text(values: Any) -> bool:
    return np.asarray(values).dtype.kind in "UOST"


def coordinates_of(inst: Any, dim: Any, axis: str, name: str) -> np.ndarray:
    """Return names, floats or, for an axis without coordinates, indices."""
    if dim not in inst.coords:
        return np.arange(inst.sizes.get(dim, 1))
    values = np.array(inst[dim].values)
    if len(pd.unique(values)) < len(values) or pd.isna(values).any():
        regions = ", and pass the regions as roi" if axis == "space" else ""
        raise ValueError(
            f"The coordinates of the axis {dim!r} of {name} repeat or are missing. Give "
            f"each point its own, or drop them with drop_vars({dim!r}){regions}."
        )
    if _is_text(values) or values.dtype.kind == "M":
        if axis != "space":
            raise ValueError(
                f"The axis {dim!r} of {name} has the labels {listing(values, 3)}, so its "
                f"neighbours are unknown. Test each apart, with sel({dim}=...), or if "
                f"they are in order, drop them with drop_vars({dim!r})."
            )
        return np.array(
            [v.decode() if isinstance(v, bytes) else str(v) for v in values]
        )
    if values.dtype.kind == "m":
        return values / np.timedelta64(1, "s")
    if axis == "space":
        return values
    unit = inst[dim].attrs.get("units", inst[dim].attrs.get("unit"))
    return values.astype(float) / (
        1000 if str(unit).strip().lower() in _MILLISECONDS else 1
    )


def _layout(coords: dict[str, np.ndarray]) -> Layout:
    """Return the layout of an MNE object if one fits, so that `to_mne` works."""
    layout = Layout("array", coords)
    if not layout.named_space:
        return layout
    steps = np.diff(np.sort(coords["time"] if layout.has_values("time") else []))
    step = float(np.mean(steps)) if len(steps) else None
    regular = step is not None and np.allclose(steps, step, rtol=1e-3, atol=0)
    fits = all(map(layout.has_values, layout.dims[:-1])) and (
        regular or "time" not in coords
    )
    # The type misc claims neither a unit nor a position.
    info = mne.create_info(layout.space.tolist(), 1 / (step or 1), "misc")
    kind = _KINDS.get(layout.dims[:-1], "array") if fits else "array"
    return Layout(kind, coords, info, tstep=step if regular else None)


def _selected(
    coords: dict[str, np.ndarray], layout: Layout, selection: Selection, name: str
) -> dict[str, np.ndarray]:
    """Return the positions used along each axis; neighbours on a line need an order."""
    selected = {
        axis: np.arange(len(values)) if axis == "space" else np.argsort(values)
        for axis, values in coords.items()
    }
    if layout.has_values("time"):
        times = coords["time"][selected["time"]]
        step = np.diff(times).min() if len(times) > 1 else 1e-9
        selected["time"] = selected["time"][selection.times(times, step)]
    else:
        selection.refuse(f"{name}, which has no times", "tmin", "tmax")
    if layout.has_values("freq"):
        selected["freq"] = selected["freq"][
            selection.freqs(coords["freq"][selected["freq"]])
        ]
    else:
        selection.refuse(f"{name}, which has no frequencies", "fmin", "fmax")
    if layout.info is None:
        selection.refuse(f"{name}, which has no names of channels", "picks")
    elif selection.picks is not None:
        selected["space"] = selection.by_name(layout.info).channels(layout.info)
    return selected


def metadata_of(inst: Any, trials: Any) -> pd.DataFrame | None:
    """Make a column of each coordinate that runs along the trials."""
    columns = {
        str(key): np.array(values)
        for key, values in inst.coords.items()
        if values.dims == (trials,)
    }
    return pd.DataFrame(columns) if columns else None
