"""Runs a test in each subject, or each contact, on its own."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..engine.schedule import as_seed
from ..inputs.predictors import Trials, subject_entry
from ..inputs.readers import Reader, load
from ..inputs.regions import region_column, split_roi
from ..inputs.selection import Selection
from ..inputs.signals import Signals
from ..inputs.study import naming_subject, split_subjects, subject_name
from ..inputs.types import Subjects
from ..results.result import StatResult, record_origin
from ..utils.scratch import Store
from ..utils.types import Regions, RegionUnit, Rng
from ..utils.validation import check_choice

_PER_SUBJECT = ("y", "z", "blocks")


def _for_subject(argument: str, value: Any, trials: Trials) -> Any:
    names = isinstance(value, list | tuple) and all(isinstance(v, str) for v in value)
    shared = value is None or isinstance(value, str) or names
    return value if shared else subject_entry(argument, value, trials)


def _contacts(inst: Any, mapping: Any, picks: Any, name: str) -> dict[Any, Any]:
    """Return a mapping of its own for each usable channel that has a region."""
    signals = Signals(Reader(Selection(picks), True).read(inst, name), None, Store())
    column = region_column(mapping, signals, name)
    layout = signals.layout
    keys = (
        layout.space.tolist() if layout.info is not None else range(len(layout.space))
    )
    return {
        keys[i]: {keys[i]: column.texts[i] or column.numbers[i]}
        for i in np.flatnonzero(~column.missing & signals.usable_space())
    }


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
    items, between = split_subjects(X)
    if between:
        raise ValueError("A subject's own test needs its trials, but X holds averages.")
    if unit == "channel" and roi is None:
        raise ValueError(
            'unit="channel" needs roi, to say which contacts count together.'
        )
    mappings = [None] * len(items) if roi is None else split_roi(roi, len(items))
    seeds, results = np.random.default_rng(as_seed(rng)), []
    for number, (item, mapping) in enumerate(zip(items, mappings, strict=True)):
        trials = Trials(subject_name(number, item), number, len(items), 0)
        positional = [_for_subject("y", value, trials) for value in args]
        keywords = {
            k: _for_subject(k, v, trials) if k in _PER_SUBJECT else v
            for k, v in options.items()
        }
        if isinstance(keywords.get("data"), list | tuple):
            if len(keywords["data"]) != len(items):
                raise ValueError(
                    f"data must hold a table for each of the {len(items)} subjects."
                )
            keywords["data"] = keywords["data"][number]
        inst, seed = load(item), as_seed(seeds)
        spaces = {None: mapping}
        if unit == "channel":
            spaces = _contacts(inst, mapping, options.get("picks"), trials.name)
        for channel, space in spaces.items():
            with naming_subject(trials.name):
                result = test(inst, *positional, roi=space, rng=seed, **keywords)
            record_origin(result, number, channel)
            results.append(result)
    return results
