"""Runs a test in each subject, or each contact, on its own."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...engine.schedule import as_seed
from ...inputs.predictors.lookup import Trials, subject_entry
from ...inputs.recordings.readers import Reader
from ...inputs.recordings.selection import Selection
from ...inputs.recordings.signals import Signals
from ...inputs.space.adjacency import is_spatial
from ...inputs.space.region_tables import split_roi
from ...inputs.space.regions import (
    NoRegionError,
    channel_keys,
    region_column,
    without_region,
)
from ...inputs.subjects.members import naming_subject
from ...inputs.subjects.provenance import gathering_doubts
from ...inputs.subjects.roster import Roster
from ...inputs.subjects.trial_tables import TableOptions
from ...inputs.types import Subjects
from ...results.result import StatResult, record_origin
from ...utils.forecast import Forecast, Share, working_for
from ...utils.messages import AssumptionWarning, listing, plural, warn
from ...utils.scratch import Store
from ...utils.types import Regions, RegionUnit, Rng
from ...utils.validation import check_choice, gather

_OF_TABLES = ("data", "subject", "participants")
_PER_SUBJECT = ("y", "z", "blocks", "items")


def _for_subject(argument: str, value: Any, trials: Trials) -> Any:
    names = isinstance(value, list | tuple) and all(isinstance(v, str) for v in value)
    names = names and len(value) != trials.n_rows  # else a label for each row
    shared = value is None or isinstance(value, str) or names
    return value if shared else subject_entry(argument, value, trials)


def _contacts(inst: Any, mapping: Any, picks: Any, name: str) -> dict[Any, Any]:
    """Return a mapping of its own for each usable channel that has a region."""
    with gathering_doubts():  # each contact's test reports them
        roster = Roster.open(
            inst, Reader(Selection(picks), True, by_region=True), TableOptions()
        )
        signals = Signals(roster.read(0), None, Store())
    column, keys = (
        region_column(mapping, signals.layout, name),
        channel_keys(signals.layout),
    )
    if column.missing.all():
        raise NoRegionError(without_region(mapping, signals.layout, name))
    return {
        keys[i]: {keys[i]: column.texts[i] or column.numbers[i]}
        for i in np.flatnonzero(~column.missing & signals.usable_space()).tolist()
    }


def _require_one_result(test: Callable[..., Any]) -> None:
    returned = getattr(test, "__annotations__", {}).get("return")
    if getattr(returned, "__name__", returned) in ("ResultSet", "AnovaResult"):
        raise TypeError(
            f"subject_tests needs a test with one result, but {test.__name__} gives several. "
            "For one term of a formula, use regression_cluster_test. Otherwise, call "
            f"{test.__name__} on each subject, and pass one member of each to prevalence."
        )


def test_each_subject(
    test: Callable[..., StatResult],
    X: Subjects,
    args: Sequence[Any],
    options: dict[str, Any],
    roi: Regions,
    unit: RegionUnit,
    rng: Rng,
) -> list[StatResult]:
    """Run `subject_tests`."""
    check_choice("unit", unit, RegionUnit)
    _require_one_result(test)
    with gathering_doubts() as doubts:
        roster = _roster(X, options, roi is not None)
    if unit == "channel" and roi is None:
        raise ValueError(
            'unit="channel" needs roi, to say which contacts count together.'
        )
    _warn_of_sessions(roster)
    n_subjects = len(roster.members)
    mappings = (
        [None] * n_subjects
        if roi is None
        else split_roi(roi, roster.identifiers, roster.remaining)
    )
    seeds, results = np.random.default_rng(as_seed(rng)), []
    whole, lacking = Forecast(spans_tests=True), []
    for number, (member, mapping) in enumerate(
        zip(roster.members, mappings, strict=True)
    ):
        trials = Trials(
            member.name,
            number,
            n_subjects,
            0,
            rows=member.rows,
            n_rows=roster.n_rows,
            identifiers=roster.identifiers,
            remaining=roster.remaining,
        )
        positional = [_for_subject("y", value, trials) for value in args]
        keywords = {
            k: _for_subject(k, v, trials) if k in _PER_SUBJECT else v
            for k, v in options.items()
            if k not in _OF_TABLES
        }
        inst, table = roster.alone(number)
        keywords |= {} if table is None else {"data": table}
        # A bare list of label time courses would be read as a list of subjects.
        are_courses = isinstance(inst, list | tuple) and any(
            isinstance(trial, np.ndarray) for trial in inst
        )
        alone = [inst] if are_courses else inst
        seed, spaces = as_seed(seeds), {None: mapping}
        try:
            if unit == "channel":
                spaces = _contacts(alone, mapping, options.get("picks"), trials.name)
            for channel, space in spaces.items():
                share = Share(whole, 1 / (n_subjects * len(spaces)))
                with (
                    naming_subject(trials.name),
                    working_for(share),
                    gathering_doubts(doubts),
                ):
                    result = test(alone, *positional, roi=space, rng=seed, **keywords)
                record_origin(result, number, channel)
                results.append(result)
        except NoRegionError as error:
            lacking.append(str(error))
    if not results and lacking:
        raise NoRegionError(lacking[0])
    if lacking:
        warn(f"Left out {plural(len(lacking), 'subject')}. {' '.join(lacking)}")
    return results


def _warn_of_sessions(roster: Roster) -> None:
    if repeated := roster.repeated():
        warn(
            f"Several items of X are of one subject ({listing(repeated)}), but each gets a "
            'result of its own, and would count twice in a prevalence. Pass subject="subject" '
            "to test each subject's sessions together.",
            AssumptionWarning,
        )


def _roster(X: Subjects, options: dict[str, Any], by_region: bool) -> Roster:
    selection = gather(Selection, options)
    if options.get("baseline") is not None:  # it may lie outside the tested times
        selection = replace(selection, tmin=None, tmax=None)
    reader = Reader(
        selection, is_spatial(options.get("adjacency")), by_region=by_region
    )
    tables = gather(TableOptions, {name: options.get(name) for name in _OF_TABLES})
    if tables.participants is not None:
        raise ValueError(
            "participants has one row for each subject, so no subject's own test can use it."
        )
    roster = Roster.open(X, reader, tables)
    if roster.between:
        raise ValueError("A subject's own test needs its trials, but X holds averages.")
    return roster
