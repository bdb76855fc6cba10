"""The named axes of a map, and what it takes to turn it back into an MNE object."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import mne
import numpy as np

from .._checks import listing

SOURCE_KINDS = ("surface", "volume", "mixed")

_UNITS = {"mag": "T", "grad": "T/m"} | dict.fromkeys(
    ("eeg", "seeg", "ecog", "dbs"), "V"
)
_MENDS = {
    "time": "Crop and resample all to the same times, or pass tmin and tmax.",
    "freq": "Compute all at the same frequencies, or pass fmin and fmax.",
}


@dataclass(frozen=True)
class Layout:
    """The axes of one observation, space last."""

    kind: str
    """``"evoked"``, ``"tfr"``, ``"spectrum"``, ``"array"``, or one of `SOURCE_KINDS`."""
    coords: dict[str, np.ndarray]
    info: mne.Info | None = None
    """For sensors: the first subject's, plus any channel that only others have."""
    vertices: list[np.ndarray] | None = None
    subject: str | None = None
    tstep: float | None = None
    element: str = "channel"
    """What space is made of, if it is named: ``"channel"`` or ``"region"``."""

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
    def unit(self) -> str:
        """The unit of the signals, if they have one that is known."""
        if self.kind != "evoked" or self.info is None:
            return ""
        types = self.info.get_channel_types(
            [self.info.ch_names.index(n) for n in self.space]
        )
        units = {_UNITS.get(kind, "") for kind in types}
        return units.pop() if len(units) == 1 else ""

    @property
    def named_space(self) -> bool:
        """Whether subjects are aligned by name, and may lack a part of space."""
        return self.space.dtype.kind == "U"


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
    if layout.kind != first.kind:
        raise ValueError(
            f"The data are of different kinds: {layout.kind} in {name}, and "
            f"{first.kind} in {first_name}. Pass the same kind for all."
        )
    compared = slice(None if space else -1)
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
    for dim in set(layout.dims) & set(_MENDS):
        own, wanted = layout.coords[dim], first.coords[dim]
        gap = np.diff(wanted).min() if len(wanted) > 1 else 1e-3
        if len(own) != len(wanted) or np.abs(own - wanted).max() > 0.01 * abs(gap):
            noun = "times" if dim == "time" else "frequencies"
            raise ValueError(
                f"The {noun} of {name} ({_span(own)}) differ from those of "
                f"{first_name} ({_span(wanted)}). {_MENDS[dim]}"
            )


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
    info = _merge_infos([layout.info for layout in layouts])
    places = [{name: i for i, name in enumerate(x.space)} for x in layouts]
    # The first subject's order holds, with its bad channels in their places.
    names = [name for name in info.ch_names if any(name in own for own in places)]
    if len(names) == len(first.space):
        names = first.space.tolist()
    if not names:
        raise ValueError(
            f"No channel is left to test: all that picks selects among "
            f"{listing(info.ch_names)} are bad or absent."
        )
    where = np.array([[own.get(name, -1) for name in names] for own in places])
    coords = {**first.coords, "space": np.array(names)}
    return replace(first, coords=coords, info=info), where


def _merge_infos(infos: Sequence[mne.Info]) -> mne.Info:
    merged = infos[0].copy()
    for info in infos[1:]:
        known = set(merged.ch_names)
        new = [i for i, name in enumerate(info.ch_names) if name not in known]
        if new:
            added = blank_evoked(mne.pick_info(info, new))
            merged = blank_evoked(merged).add_channels([added], True).info
    return merged


def blank_evoked(info: mne.Info) -> mne.Evoked:
    """Return an empty Evoked: MNE's public methods for channels need one."""
    return mne.EvokedArray(np.zeros((info["nchan"], 1)), info, verbose="error")
