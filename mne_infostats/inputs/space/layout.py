"""The named axes of a map, and what it takes to turn it back into an MNE object."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import mne
import numpy as np

from ...utils.state import quiet_mne

SOURCE_KINDS = ("surface", "volume", "mixed")

_UNITS = {"mag": "T", "grad": "T/m"} | dict.fromkeys(
    ("eeg", "seeg", "ecog", "dbs"), "V"
)
_MENDS = {
    "time": "Crop and resample all to the same times, or pass tmin and tmax.",
    "freq": "Compute all at the same frequencies, or pass fmin and fmax.",
}


@dataclass(frozen=True)
class Anatomy:
    """A whole source space, of which a layout may hold only some sources."""

    points: np.ndarray
    """Where its sources lie, in m: (n_sources, 3)."""
    triangles: np.ndarray
    """The cortical mesh, as rows of `points`: (n_triangles, 3)."""
    spaces: np.ndarray
    """For each source, the number of its hemisphere or volume."""
    places: np.ndarray
    """For each source of the layout, its row of `points`."""


@dataclass(frozen=True)
class Layout:
    """The axes of one observation, space last."""

    kind: str
    """One of evoked, tfr, spectrum, connectivity, array, or a source kind."""
    coords: dict[str, np.ndarray]
    info: mne.Info | None = None
    """For sensors: the first subject's, plus any channel that only others have."""
    vertices: list[np.ndarray] | None = None
    subject: str | None = None
    tstep: float | None = None
    element: str = "channel"
    """What space is made of, if it is named: ``"channel"``, ``"region"`` or ``"edge"``."""
    nodes: list[str] | None = None
    directed: bool = False
    positions: np.ndarray | None = None
    """For sources, where they lie in m, if their source space was given."""
    measure: str = ""
    """For connectivity, the container's method."""
    unordered: bool = False
    """Whether space is numbered, and yet is no line: the labels of time courses."""
    member_unit: str = ""
    """For regions and windows, the unit of the channels in them, if one is known."""
    windows: bool = False
    """Whether the names of space are those of windows, in which trials were averaged."""
    anatomy: Anatomy | None = None
    """For sources, what figures draw them on, if their source space was given."""
    frame: str = ""
    """The coordinate frame of `positions`, ``"MRI"`` or ``"head"``, if it is known."""
    signals: "Layout | None" = None
    """For a map of patterns, the axes of the signals that these were made of."""
    channel_labels: dict[str, dict[Any, Any]] | None = None
    """While a DataArray is read for `roi`: each coordinate's value for each channel."""

    @property
    def dims(self) -> tuple[str, ...]:
        """The axes' names."""
        return tuple(self.coords)

    @property
    def shape(self) -> tuple[int, ...]:
        """The axes' lengths."""
        return tuple(len(values) for values in self.coords.values())

    @property
    def space(self) -> np.ndarray:
        """The values of the last axis."""
        return self.coords[self.dims[-1]]

    @property
    def channel_types(self) -> np.ndarray:
        """The type of each channel of space; none if there are no sensors."""
        if self.info is None:
            return np.empty(0, str)
        types = dict(
            zip(self.info.ch_names, self.info.get_channel_types(), strict=True)
        )
        return np.array([types[name] for name in self.space])

    @property
    def unit(self) -> str:
        """The unit of the signals, if they have one that is known."""
        if self.kind != "evoked" or self.element != "channel":
            return ""
        units = {_UNITS.get(kind, "") for kind in self.channel_types}
        return units.pop() if len(units) == 1 else ""

    @property
    def named_space(self) -> bool:
        """Whether subjects are aligned by name, and may lack a part of space."""
        return self.space.dtype.kind in "UO"

    def has_values(self, dim: str) -> bool:
        """Whether there is such an axis, with coordinates (floats) and not indices."""
        return dim in self.coords and self.coords[dim].dtype.kind == "f"

    def is_log_spaced(self, dim: str) -> bool:
        """Whether an axis grows by a constant ratio, and not by a constant step."""
        values = self.coords[dim]
        if not self.has_values(dim) or len(values) < 3 or values.min() <= 0:
            return False
        # Ratios are judged against steps, so that rounded frequencies still count.
        steps, ratios = np.diff(values), np.diff(np.log(values))
        return bool(
            3 * ratios.std() / abs(ratios.mean()) + 1e-6
            < steps.std() / abs(steps.mean())
        )

    def edge_ends(self) -> np.ndarray:
        """Return each edge's seed and target as positions in `nodes`: (n_edges, 2)."""
        place = {node: i for i, node in enumerate(self.nodes or [])}
        return np.array(
            [[place[node] for node in edge] for edge in self.space]
        ).reshape(-1, 2)

    def name(self, place: Any) -> str:
        """Return a value of the last axis as text."""
        if not isinstance(place, tuple):
            return str(place)
        return (
            place[0]
            if place[0] == place[1]
            else (" → " if self.directed else " – ").join(place)
        )


def edge_array(edges: Iterable[Any]) -> np.ndarray:
    """Return (seed, target) names as a flat array of tuples."""
    return np.fromiter(map(tuple, edges), dtype=object)


def array_layout(shape: tuple[int, ...], spatial: bool) -> Layout:
    """Name an array's axes. A lone axis is time, unless `spatial` says otherwise."""
    extra = [f"dim_{axis}" for axis in range(len(shape) - 3)]
    dims = [*extra, "freq", "time", "space"][-len(shape) :]
    if len(shape) == 1 and not spatial:
        dims = ["time"]
    return Layout("array", dict(zip(dims, map(np.arange, shape), strict=True)))


def check_alike(
    layout: Layout, name: str, first: Layout, first_name: str, space: bool = True
) -> None:
    """Refuse a subject whose axes, `space` included or not, differ from the first's."""
    if layout.kind == first.kind == "connectivity" and (
        layout.dims != first.dims or layout.directed != first.directed
    ):
        raise ValueError(
            f"The connectivity of {name} and that of {first_name} differ in their axes, or "
            "in being directed. Compute all alike."
        )
    if layout.kind != first.kind:
        raise ValueError(
            f"The data are of different kinds: {layout.kind} in {name}, and "
            f"{first.kind} in {first_name}. Pass the same kind for all."
        )
    if layout.named_space != first.named_space or (
        layout.dims != first.dims and len(layout.dims) == len(first.dims)
    ):
        raise ValueError(
            f"The axes of {name} ({_axes(layout)}) differ from those of {first_name} "
            f"({_axes(first)}). Give all the same axes and coordinates."
        )
    compared = slice(None if space and not layout.named_space else -1)
    if layout.kind == "array" and layout.shape[compared] != first.shape[compared]:
        raise ValueError(
            f"Trials have the shape {layout.shape} in {name}, but {first.shape} in "
            f"{first_name}. Crop, resample or morph all to the same points."
        )
    if space and layout.vertices and first.vertices:
        sizes = [list(map(len, x.vertices or [])) for x in (layout, first)]
        if sizes[0] != sizes[1] or not np.array_equal(layout.space, first.space):
            raise ValueError(
                f"The vertices of {name} differ from those of {first_name}. Morph "
                "all to one source space with mne.compute_source_morph."
            )
    for dim in layout.dims:
        if dim != "space" or (
            space and layout.kind == "array" and not layout.named_space
        ):
            _check_axis(dim, layout.coords[dim], name, first.coords[dim], first_name)


def _axes(layout: Layout) -> str:
    return ", ".join(layout.dims) + (", which has names" if layout.named_space else "")


def _check_axis(
    dim: str, actual: np.ndarray, name: str, wanted: np.ndarray, first_name: str
) -> None:
    slack = 0.01 * abs(np.diff(wanted).min() if len(wanted) > 1 else 1e-3)
    if len(actual) == len(wanted) and np.abs(actual - wanted).max() <= slack:
        return
    noun = {"time": "times", "freq": "frequencies"}.get(dim, f"{dim!r} coordinates")
    mend = _MENDS.get(dim, "Give all the same coordinates.")
    if dim == "time" and abs(shift := _shift_onto(wanted, actual)) > slack:
        mend = (
            f"Its samples lie {1e3 * abs(shift):.3g} ms beside the others', which no "
            f"cropping mends. Move them with shift_time({shift:.9g}), or by adding that "
            "to the tmin of a source estimate or the times of an array. Then crop all alike."
        )
    raise ValueError(
        f"The {noun} of {name} ({_span(actual)}) differ from those of "
        f"{first_name} ({_span(wanted)}). {mend}"
    )


def _shift_onto(wanted: np.ndarray, actual: np.ndarray) -> float:
    """Return the least shift that puts samples on another grid; 0 if rates differ."""
    steps = [
        np.ptp(times) / (len(times) - 1) for times in (wanted, actual) if len(times) > 1
    ]
    offset = float(wanted[0] - actual[0])
    if not steps or np.ptp(steps) * len(actual) > 0.01 * steps[0]:
        return 0.0
    return offset - steps[0] * round(offset / steps[0])


def _span(values: np.ndarray) -> str:
    return f"{len(values)} from {values[0]:g} to {values[-1]:g}"


def merge(layouts: Sequence[Layout]) -> tuple[Layout, np.ndarray]:
    """Join the subjects' spaces.

    Returns the common layout, and where each subject keeps each part of its space:
    shape (n_subjects, n_space), -1 where it lacks that part.
    """
    first = layouts[0]
    if not first.named_space:
        return first, np.tile(np.arange(first.shape[-1]), (len(layouts), 1))
    places = [{name: i for i, name in enumerate(x.space.tolist())} for x in layouts]
    if first.element == "edge":
        names = list(dict.fromkeys(edge for place_of in places for edge in place_of))
        nodes = list(dict.fromkeys(node for x in layouts for node in x.nodes or []))
        merged, space = replace(first, nodes=nodes), edge_array(names)
    else:
        info = _merge_infos([layout.info for layout in layouts])
        # The first subject's order holds, with its bad channels in their places.
        names = [
            name
            for name in info.ch_names
            if any(name in place_of for place_of in places)
        ]
        names = list(places[0]) if len(names) == len(places[0]) else names
        merged, space = replace(first, info=info), np.array(names)
        if any(layout.member_unit != first.member_unit for layout in layouts):
            merged = replace(merged, member_unit="")
    if not names:
        raise ValueError(
            f"No {first.element} is left to test: all that picks selects are bad or absent."
        )
    where = np.array(
        [[place_of.get(name, -1) for name in names] for place_of in places]
    )
    return replace(merged, coords={**first.coords, "space": space}), where


def _merge_infos(infos: Sequence[mne.Info]) -> mne.Info:
    merged = infos[0].copy()
    for info in infos[1:]:
        known = set(merged.ch_names)
        new = [i for i, name in enumerate(info.ch_names) if name not in known]
        if new:
            added = blank_evoked(mne.pick_info(info, new))
            merged = blank_evoked(merged).add_channels([added], True).info
    return merged


@quiet_mne()
def blank_evoked(info: mne.Info) -> mne.Evoked:
    """Return an empty Evoked: MNE's public methods for channels need one."""
    return mne.EvokedArray(np.zeros((info["nchan"], 1)), info)
