"""Reads each subject's observed scores and shuffled scores onto common axes."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...inputs.recordings.data_arrays import is_labelled, role_of
from ...inputs.recordings.readers import SOURCE_ESTIMATES, Reader, is_average, is_stream
from ...inputs.recordings.recording import Recording
from ...inputs.recordings.signals import Signals
from ...inputs.space.channel_sets import ChannelSet
from ...inputs.subjects.files import expand
from ...inputs.subjects.groups import read_groups, require_scalars
from ...inputs.subjects.identity import identify
from ...inputs.subjects.loaded import LoadedStudy, align, expect
from ...inputs.subjects.participants import id_key
from ...inputs.subjects.roster import Roster
from ...inputs.subjects.study import Study
from ...inputs.subjects.trial_tables import TableOptions
from ...utils.messages import listing, plural
from ..run import Run

_Names = Sequence[str | None]

_SHUFFLE_AXIS = re.compile(r"(n_)?(shuffle|perm|permutation|surrogate|null)s?", re.I)


@dataclass(frozen=True)
class Scores:
    """The observed scores, with a row for each subject, and each subject's shuffles."""

    study: LoadedStudy
    shuffled: list[ChannelSet]

    @classmethod
    def read(cls, run: Run, scores: Any, shuffled: Any) -> "Scores":
        """Read both, and pair them by the subjects' names if both have some."""
        if is_average(scores) or isinstance(scores, SOURCE_ESTIMATES):
            scores, shuffled = [scores], [shuffled]
        reader = run.reader()
        observed = read_groups([scores], reader)[0]
        (ids, read), signals = _subjects_of(shuffled, reader), []
        order = _order(ids, observed.row_ids)
        for recording in map(read, order):
            expect(reader, recording, 2 * len(order), 8)  # they are copied once more
            signals.append(Signals(recording, None, reader.store))
        names = [f"shuffled[{k}]" for k in order]
        both = align([*observed.subjects, *signals], [*observed.names, *names], reader)
        require_scalars(both)
        n_own = len(observed.subjects)
        study = replace(
            observed, layout=both.layout, channel_sets=both.channel_sets[:n_own]
        )
        return cls(study, both.channel_sets[n_own:])

    def maps_of(
        self, subject: int, points: np.ndarray, observed: np.ndarray
    ) -> np.ndarray:
        """Return a subject's `observed` map and its shuffles; NaN where it lacks either."""
        own = self.shuffled[subject]
        maps = np.full((1 + own.signals.n_trials, len(points)), np.nan)
        maps[0], has = observed, own.has(points)
        if has.any():
            maps[1:, has] = own.read(points[has])[:, 0].T
        missing = np.isnan(maps)
        absent = missing[0] | missing[1:].all(axis=0)
        if np.isinf(maps).any() or missing[:, ~absent].any():
            raise ValueError(
                f"The scores of subject {subject} hold inf, or NaN in only some shuffles. "
                "Drop those shuffles, or make the point's observed score NaN to leave it "
                "out for this subject."
            )
        maps[:, absent] = np.nan
        return maps


def _subjects_of(
    shuffled: Any, reader: Reader
) -> tuple[_Names, Callable[[int], Recording]]:
    """Return the subjects' names, and a function that reads one of them."""
    if isinstance(shuffled, Study):
        roster = Roster.open(shuffled, reader, TableOptions())
        return roster.identifiers, roster.read
    items = _each_subject(shuffled)

    def read(number: int) -> Recording:
        item = _with_shuffles_as_trials(items[number])
        return reader.read(item, f"shuffled[{number}]")

    return [identity.likely for identity in identify(items)], read


def _each_subject(shuffled: Any) -> list[Any]:
    shuffled = expand(shuffled)
    if is_labelled(shuffled):
        named = [dim for dim in shuffled.dims if role_of(dim) == "trial"]
        others = [dim for dim in shuffled.dims if not _SHUFFLE_AXIS.fullmatch(str(dim))]
        return list(shuffled.transpose([*named, *others][0], ...))
    if hasattr(shuffled, "__array__") and np.ndim(shuffled) > 1:
        return list(shuffled)
    if isinstance(shuffled, list | tuple) or is_stream(shuffled):
        return [np.array(x) if _is_numbers(x) else x for x in shuffled]
    raise TypeError(
        "shuffled must have the shape (n_subjects, n_shuffles, ...), or be a list with the "
        f"shuffled maps of each subject; got {type(shuffled).__name__}."
    )


def _is_numbers(item: Any) -> bool:
    """A list of arrays is one subject's maps here, and not the time courses of labels."""
    kinds = np.ndarray | list | float | int
    return isinstance(item, list | tuple) and all(isinstance(x, kinds) for x in item)


def _with_shuffles_as_trials(item: Any) -> Any:
    if not is_labelled(item):
        return item
    named = [dim for dim in item.dims if _SHUFFLE_AXIS.fullmatch(str(dim))]
    return item.transpose(named[0], ...) if named else item


def _order(own: _Names, ids: _Names) -> list[int]:
    """Return the place among the shuffled subjects, named `own`, of each in the scores."""
    if len(own) != len(ids):
        raise ValueError(
            f"scores has {plural(len(ids), 'subject')}, but shuffled has {len(own)}. Its "
            "shape must be (n_subjects, n_shuffles, ...), with the subjects first."
        )
    if not (all(ids) and all(own)) or list(ids) == list(own):
        return list(range(len(own)))
    places = {id_key(name): k for k, name in enumerate(own)}
    if sorted(places) != sorted(map(id_key, ids)):
        raise ValueError(
            f"scores is of the subjects {listing(ids)}, but shuffled is of {listing(own)}. "
            "Give both the same subjects, each of them once."
        )
    return [places[id_key(name)] for name in ids]
