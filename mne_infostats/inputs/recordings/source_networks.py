"""Reads connectivity between sources that differ from subject to subject."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import mne
import numpy as np
from numpy.typing import ArrayLike

from ...utils.messages import listing, plural
from ..space.layout import Layout, check_alike
from .containers import is_container, read_container
from .recording import Recording
from .selection import Selection

SourcePositions: TypeAlias = Iterable[mne.Dipole | Sequence[mne.Dipole] | ArrayLike]

# In m. The sources of a head lie between these distances from any usual origin.
_NEAREST, _FARTHEST = 1e-3, 0.3


@dataclass(frozen=True)
class SubjectSources:
    """One subject's sources, and the real edges between them."""

    con: Any
    positions: np.ndarray
    """Shape (n_nodes, 3), in m."""
    ends: np.ndarray
    """Each edge's seed and target, shape (n_edges, 2)."""
    values: np.ndarray
    """Shape (n_trials, n_edges[, n_freqs][, n_times]); one trial for an average."""
    turned: np.ndarray
    """The values from target to seed. They are `values` unless the sign changes."""


@dataclass(frozen=True)
class SourceStudy:
    """Subjects with one measure on common axes, each with nodes of its own."""

    subjects: list[SubjectSources]
    layout: Layout
    """The first subject's; only its edges and nodes are not common to all."""

    @property
    def positions(self) -> np.ndarray:
        """Those of all sources, one subject after the other."""
        return np.concatenate([subject.positions for subject in self.subjects])

    @property
    def bounds(self) -> np.ndarray:
        """Subject ``s`` has the sources from ``bounds[s]`` up to ``bounds[s + 1]``."""
        return np.cumsum([0, *(len(subject.positions) for subject in self.subjects)])

    @property
    def changes_sign(self) -> bool:
        """Whether a pair has one value, which depends on the order of its nodes."""
        return any(subject.turned is not subject.values for subject in self.subjects)

    def split(self, values: np.ndarray) -> list[np.ndarray]:
        """Cut an array over all sources into one for each subject."""
        return np.split(values, self.bounds[1:-1])


def read_sources(cons: Any, positions: Any) -> SourceStudy:
    """Read and check one container and one set of positions for each subject."""
    cons, positions = _per_subject(cons, "cons"), _per_subject(positions, "positions")
    if len(cons) != len(positions) or len(cons) < 2:
        raise ValueError(
            "cons and positions need one entry for each of at least 2 subjects, but "
            f"have {len(cons)} and {len(positions)}."
        )
    names = [f"subject {number}" for number in range(len(cons))]
    places = list(map(_read_positions, positions, cons, names))
    # A subject with one source has no edge, but still tells where a region lies.
    direction: dict[str, bool] = {}
    recordings = {
        name: _read_edges(con, name, direction)
        for name, con in zip(names, cons, strict=True)
        if con.n_nodes > 1
    }
    layout = _common_layout({name: r.layout for name, r in recordings.items()})
    subjects, no_values = [], np.empty((1, 0, *layout.shape[:-1]))
    for name, con, place in zip(names, cons, places, strict=True):
        ends, values, turned = np.empty((0, 2), int), no_values, no_values
        if (recording := recordings.pop(name, None)) is not None:
            ends, values = recording.layout.edge_ends(), _values(recording)
            turned = _turned(con, name, recording.layout, values)
        subjects.append(SubjectSources(con, place, ends, values, turned))
    return SourceStudy(subjects, layout)


def _per_subject(items: Any, argument: str) -> list[Any]:
    lone = is_container(items) or isinstance(items, mne.Dipole | str | dict)
    if lone or not isinstance(items, Iterable):
        raise TypeError(
            f"{argument} must be a list with one entry for each subject, got "
            f"{type(items).__name__}."
        )
    return list(items)


def _read_positions(given: Any, con: Any, name: str) -> np.ndarray:
    if not is_container(con):
        raise TypeError(
            f"cons must hold containers of mne-connectivity, but {name} is of type "
            f"{type(con).__name__}."
        )
    positions = _as_array(given, name)
    if positions.shape != (con.n_nodes, 3):
        raise ValueError(
            f"The container of {name} has {plural(con.n_nodes, 'node')}, so its positions "
            f"need the shape ({con.n_nodes}, 3), but have {positions.shape}. Give one "
            "position for each node, in the order of con.names."
        )
    if not (finite := np.isfinite(positions).all(axis=1)).all():
        raise ValueError(
            f"The positions of {name} hold NaN or inf at "
            f"{listing(np.atleast_1d(con.names)[~finite])}. Leave out sources without a "
            "position before computing connectivity."
        )
    distances = np.linalg.norm(positions, axis=1)
    typical, tiny = (
        np.median(distances),
        len(positions) > 1 and distances.max() < _NEAREST,
    )
    if typical > _FARTHEST or tiny:
        raise ValueError(
            f"The positions of {name} lie about {typical:.3g} from the origin, so they "
            "are not in metres. Divide millimetres, such as MNI coordinates, by 1000 "
            "(once), and centimetres by 100."
        )
    return positions


def _as_array(given: Any, name: str) -> np.ndarray:
    parts = given if isinstance(given, list | tuple) and given else [given]
    if all(isinstance(part, mne.Dipole) for part in parts):
        given = np.concatenate([part.pos for part in parts])
    try:
        return np.array(given, dtype=float, ndmin=2)
    except (TypeError, ValueError):
        raise TypeError(
            f"The positions of {name} must be an mne.Dipole or an array (n_nodes, 3), "
            f"got {type(given).__name__}. Of what mne.fit_dipole returns, pass the first."
        ) from None


def _read_edges(con: Any, name: str, direction: dict[str, bool]) -> Recording:
    if "var(" in str(con.method).lower():
        raise ValueError(
            f"The container of {name} holds the coefficients of a VAR model, which change "
            "with each source's arbitrary sign and scale. Use a measure of "
            'var_connectivity, such as "gpdc".'
        )
    if not np.nan_to_num(con.get_data("raveled")).any():
        raise ValueError(
            f"The container of {name} holds nothing but zeros and NaN. Leave it out."
        )
    # Subjects' nodes are unrelated, so all that they share is whether edges are directed.
    seen = dict(direction)
    recording = read_container(con, Selection(), name, seen)
    direction["directed"] = seen["directed"]
    return recording


def _common_layout(layouts: dict[str, Layout]) -> Layout:
    if not layouts:
        raise ValueError("No subject has more than one node, so there are no edges.")
    first_name, first = next(iter(layouts.items()))
    for name, layout in layouts.items():
        if layout.measure != first.measure:
            raise ValueError(
                f"The measure is {layout.measure!r} in {name}, but {first.measure!r} in "
                f"{first_name}. Compute the same for all."
            )
        check_alike(layout, name, first, first_name, space=False)
    return first


def _values(recording: Recording) -> np.ndarray:
    """Return a copy of the values, laid out as in a container of trials."""
    parts = recording.data[:, recording.columns]
    # A complex value is stored as two features.
    values = (
        parts[..., 0] + 1j * parts[..., 1] if parts.shape[2] == 2 else parts[..., 0]
    )
    return np.moveaxis(values.reshape(len(values), *recording.layout.shape), -1, 1)


def _turned(con: Any, name: str, layout: Layout, values: np.ndarray) -> np.ndarray:
    if layout.directed:
        return values
    # The reader knows how each measure changes. Ask it for every edge the other way.
    opposite = {frozenset(edge): edge[::-1] for edge in layout.space}
    turned = _values(read_container(con, Selection(), name, opposite))
    return values if np.array_equal(turned, values, equal_nan=True) else turned
