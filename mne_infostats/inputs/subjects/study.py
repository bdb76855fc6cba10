"""A study: who is in it, which row belongs to which trial, and which trials count."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import mne
import numpy as np
import pandas as pd

from ...utils.messages import listing, plural, warn
from ...utils.state import running
from ..types import Subjects, Table, Tables
from .entry import Entry
from .expressions import select_trials, warn_of_absent_values
from .instances import concatenated
from .matching import Match
from .members import Member, members_by_name, split_subjects
from .overview import as_html, as_text, recordings_table, trials_table
from .provenance import Doubt, Provenance, gathering_doubts, report
from .trial_tables import TableOptions
from .windows import parse_windows, window_means
from .witnesses import doubts_of


class Study:
    """The recordings of a study, joined to their tables. Every test takes one as ``X``.

    Make one with :func:`read_study`. It never changes: its methods return new studies. It
    holds no signals that came from a file, and a test reads those one at a time.

    Examples
    --------
    >>> import mne_infostats as mis
    >>> study = mis.read_study(mis.simulation.simulate_eeg(4, 20, rng=0).epochs)
    >>> len(study.recordings), len(study.trials)
    (4, 80)
    """

    _members: tuple[Member, ...]
    _n_read: int
    """The number of subjects before `query` left any out."""
    _flat: bool | None
    """Whether each recording is one average; None until a mapped one was looked at."""
    _doubts: tuple[Doubt, ...]
    _provenance: Provenance

    def __init__(self) -> None:
        raise TypeError("Make a Study with read_study.")

    @classmethod
    def _of(cls, **parts: Any) -> Study:
        study = object.__new__(cls)
        vars(study).update({f"_{name}": value for name, value in parts.items()})
        return study

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("A Study cannot be changed. Its methods return new ones.")

    def __repr__(self) -> str:
        return as_text(self._members, self._provenance, self._doubts)

    def _repr_html_(self) -> str:
        return as_html(self._members, self._provenance, self._doubts)

    @property
    def recordings(self) -> pd.DataFrame:
        """A row for each recording.

        The columns are ``subject``, ``session``, ``run``, ``file``, ``table``, ``n_trials``
        and ``joined_by``. The last names the labels that joined the table, or ``"order"``.
        """
        return recordings_table(self._settled)

    @property
    def trials(self) -> pd.DataFrame:
        """A row for each trial or average: ``subject``, and all that a formula could name."""
        return trials_table(self._settled)

    def query(self, expr: str) -> Study:
        """Keep the trials for which an expression is true.

        Subjects without any are left out, and that is logged. A test's list with an entry
        for each subject, such as `roi`, may still hold theirs. After :meth:`map`, each
        recording is computed once more to find its trials, so select first where you can.

        Parameters
        ----------
        expr : str
            As for :meth:`pandas.DataFrame.query`, over the columns of :attr:`trials` and
            the tags of the events.

        Returns
        -------
        study : Study
            The study with those trials.

        Examples
        --------
        >>> import mne_infostats as mis
        >>> study = mis.read_study(mis.simulation.simulate_eeg(4, 20, rng=0).epochs)
        >>> set(study.query("outcome == 'win'").trials.outcome)
        {'win'}
        """
        keep = select_trials(expr, trials := self.trials, self._events())
        if not keep.any():
            raise ValueError(f"No trial has {expr!r}. Look at study.trials.")
        warn_of_absent_values(expr, trials)
        study = self._with(provenance=self._provenance.after_query(trials, keep))
        return study._where(keep)._after("query", expr)

    def map(self, function: Callable[[Any], Any]) -> Study:
        """Apply a function to each recording as a test reads it.

        Parameters
        ----------
        function : callable
            It gets a copy of one recording's selected trials, with the joined tables as
            its ``metadata``, and returns anything that can be a subject. Epochs may lose
            trials. An array or list of the same length must keep their order. An average
            keeps the columns that are constant in its recording, and so do epochs that
            are built anew without their ``events`` or ``metadata``.

        Returns
        -------
        study : Study
            The study of what the function returns. Nothing is computed yet.

        Examples
        --------
        >>> import mne_infostats as mis
        >>> study = mis.read_study(mis.simulation.simulate_eeg(4, 20, rng=0).epochs)
        >>> len(study.map(lambda epochs: epochs.average()).trials)
        4
        """
        if not callable(function):
            raise TypeError(f"map needs a function, got {type(function).__name__}.")
        name = getattr(getattr(function, "func", function), "__name__", "<lambda>")
        return self._mapped(lambda _: function)._after("map", name)

    def average(self, windows: Mapping[str, Mapping[str, Any]]) -> Study:
        """Take each trial's mean in named windows.

        Parameters
        ----------
        windows : dict
            For each name, a dict with some of ``picks``, ``tmin``, ``tmax`` (in s),
            ``fmin`` and ``fmax`` (in Hz). Ends are included, and times are rounded to
            samples as by ``crop``. Bad channels are left out.

        Returns
        -------
        study : Study
            Its space is the windows, which have no neighbours.

        Examples
        --------
        >>> import mne_infostats as mis
        >>> study = mis.read_study(mis.simulation.simulate_eeg(8, 40, effect=1, rng=0).epochs)
        >>> p3 = study.average({"P3": dict(picks=["Cz", "Pz"], tmin=0.3, tmax=0.5)})
        >>> mis.anova_cluster_test(p3, "~ outcome", rng=0)["outcome"].stat.shape
        (1,)
        """
        parsed = parse_windows(windows)
        study = self._mapped(lambda entry: partial(window_means, parsed, entry.name))
        text = "; ".join(
            f"{name} ({', '.join(f'{k}={v}' for k, v in window.items()) or 'all'})"
            for name, window in windows.items()
        )
        return study._after("average", text)

    @cached_property
    def _settled(self) -> tuple[Member, ...]:
        """The subjects with their trials, for which a function of `map` must run."""
        return tuple(
            replace(m, entries=tuple(entry.settled() for entry in m.entries))
            for m in self._members
        )

    def _with(self, **changes: Any) -> Study:
        parts = dict(
            members=self._members,
            n_read=self._n_read,
            flat=self._flat,
            doubts=self._doubts,
            provenance=self._provenance,
        )
        return Study._of(**parts | changes)

    def _after(self, method: str, argument: str) -> Study:
        steps = [
            *(self._provenance.steps or []),
            dict(method=method, argument=argument),
        ]
        return self._with(provenance=replace(self._provenance, steps=steps))

    def _mapped(self, function_for: Callable[[Entry], Callable[[Any], Any]]) -> Study:
        members = tuple(
            replace(m, entries=tuple(e.mapped(function_for(e)) for e in m.entries))
            for m in self._members
        )
        return self._with(members=members, flat=None)

    def _events(self) -> np.ndarray | None:
        found = [e.known and e.known.events for m in self._settled for e in m.entries]
        return None if any(own is None for own in found) else np.concatenate(found)  # type: ignore[arg-type]

    def _where(self, keep: np.ndarray) -> Study:
        """Keep the trials of a mask over `trials`."""
        members, left_out, start = [], [], 0
        for member in self._settled:
            entries = []
            for entry in member.entries:
                own = keep[start : (start := start + len(np.asarray(entry.rows)))]
                entries += [entry.take(np.flatnonzero(own))] if own.any() else []
            if entries:
                members.append(replace(member, entries=tuple(entries)))
            else:
                left_out.append(member.identifier or member.name)
        if left_out:
            mne.utils.logger.info(f"No trial is left of {listing(left_out, 40)}")
        provenance = self._provenance.without(left_out)
        return self._with(members=tuple(members), provenance=provenance)

    def _of_members(self, members: Iterable[Member]) -> Study:
        """Return some of the subjects, or all in another order."""
        return self._with(members=tuple(members))

    def _first_item(self) -> Any:
        """Return the first recording as the user gave it."""
        return self._members[0].entries[0].original.item

    def _only_recording(self) -> Any:
        """Return the trials of a study of one subject, for a function that takes one."""
        if len(self._members) > 1:
            raise ValueError(
                f"This function takes one subject, but the study has {len(self._members)}. "
                "Choose one with study.query, or compute each one's with study.map."
            )
        report(*self._doubts)
        return concatenated([entry.instance() for entry in self._members[0].entries])


def read_study(
    X: Subjects,
    *,
    data: Tables = None,
    participants: Table | None = None,
    subject: str | None = None,
    match: Mapping[str, str] | None = None,
    na_values: Sequence[str | float] = (),
) -> Study:
    """Find a study's recordings, and join them to their tables.

    Files are joined by every BIDS entity that both have (``sub``, ``ses``, ``task``,
    ``acq``, ``run``), and a name without a partner is an error. A subject's recordings
    stay one subject, with ``session`` and ``run`` as columns of text. Each file is read
    once here, and its signals are not kept.

    Parameters
    ----------
    X : path-like | list
        A folder, a glob pattern, or recordings in any form that a test takes.
    data : DataFrame | dict | path-like | list | None
        A table for each recording with a row for each trial, or a pattern of such files,
        or one long table that names the subjects.
    participants : DataFrame | dict | path-like | None
        A row for each subject, or for each subject and session.
    subject : str | None
        The column that names the subjects, in place of the names of files.
    match : dict | None
        For logs with further rows, and recordings with lost triggers. ``dict(event=column)``
        matches rows to epochs by the events' names or codes, and ``dict(onset=column)`` by
        onsets in s, ms or samples, on any clock. A trial whose row stays in doubt is left
        out, with a warning.
    na_values : list of str or float
        Further values that stand for a missing one in `data` and `participants`.

    Returns
    -------
    study : Study
        Print it to see who was found, and how each table was joined.

    Examples
    --------
    The log starts with a row of instructions, which belongs to no trial.

    >>> import pandas as pd
    >>> import mne_infostats as mis
    >>> epochs = mis.simulation.simulate_eeg(1, 20, rng=0).epochs[0]
    >>> log = pd.DataFrame({"screen": ["welcome", *epochs.metadata.outcome], "row": range(21)})
    >>> study = mis.read_study(epochs, data=log, match=dict(event="screen"))
    >>> study.trials.row.tolist()[:3]
    [1, 2, 3]
    """
    options = TableOptions(
        data=data,
        subject=subject,
        participants=participants,
        match=Match.parse(match),
        na_values=na_values,
        adds_labels=True,
    )
    if isinstance(X, Study):
        refuse_tables(options)
        return X
    with running(None), gathering_doubts() as doubts:
        items, flat = split_subjects(X)
        members = members_by_name(items, flat, options)
        doubts += doubts_of_entries(entry for m in members for entry in m.entries)
    report(*doubts)
    return Study._of(
        members=tuple(members),
        n_read=len(members),
        flat=flat,
        doubts=tuple(doubts),
        provenance=Provenance(n_unmatched=_count_unmatched(members) or None),
    )


def doubts_of_entries(entries: Iterable[Entry]) -> list[Doubt]:
    """Return what the events say against the joins. A recording testifies once."""
    testimonies = dict.fromkeys(entry.testimony for entry in entries)
    return list(doubts_of([one for one in testimonies if one]))


def refuse_tables(options: TableOptions) -> None:
    """Refuse to join a study again."""
    for name in ("data", "subject", "participants", "match"):
        if getattr(options, name) is not None:
            raise ValueError(
                f"X is a Study, whose tables are joined already. Pass {name} to the "
                "call of read_study that reads the recordings."
            )


def _count_unmatched(members: Sequence[Member]) -> int:
    counts = {m.name: sum(entry.n_unmatched for entry in m.entries) for m in members}
    if total := sum(counts.values()):
        warn(
            f"Left out {plural(total, 'trial')} whose row is in doubt: "
            f"{listing(f'{n} in {name}' for name, n in counts.items() if n)}."
        )
    return total
