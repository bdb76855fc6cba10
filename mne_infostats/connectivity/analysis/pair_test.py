"""Reads the subjects of `info_connectivity_test`, and chooses its problem."""

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ...designs.information.measured import InformationOptions, InformationStudy
from ...designs.information.problem import information_problem
from ...designs.options import Options
from ...designs.run import solve, start
from ...inputs.recordings.readers import load
from ...inputs.recordings.time_series import (
    holds_ica_sources,
    pairs_among,
    read_all_signals,
    warn_of_unused_axes,
)
from ...inputs.space.layout import Layout
from ...inputs.subjects.files import Deferred, identifier
from ...inputs.subjects.loaded import split_subjects
from ...inputs.subjects.roster import subject_name
from ...inputs.subjects.trial_tables import TableOptions
from ...inputs.types import Subjects
from ...results.result import StatResult
from ...utils.connectivity_types import TestedPairMethod
from ...utils.messages import warn_unused
from ...utils.state import quiet_mne, running
from ...utils.types import ExchangeWithin
from ...utils.validation import check_choice, check_option, gather
from .pairs import EdgeStudy, delay_range
from .transfer import TEST, FeatureStudy, entropy_problem, feature_problem, read_nodes

_TRANSFERS = ("te", "fit")


def pair_test(
    X: Subjects, method: TestedPairMethod, given: Mapping[str, Any]
) -> StatResult:
    """Run `info_connectivity_test` on its arguments."""
    _check_options(method, given)
    asked = gather(InformationOptions, given, tables=gather(TableOptions, given))
    options = Options.of_call(given, tail=int(method != "ii"))
    with running(options.verbose):
        items = _subjects(X, given["sfreq"], given["names"], given["first_time"])
    if given["picks"] is None and _are_ica_sources(items[0]):
        options = replace(options, selection=replace(options.selection, picks="misc"))
    with start(options) as run:
        if method == "te":
            study, model, events = read_nodes(run, items, asked)
            pairs, delays = _edges(study.layout, method, given)
            problem = entropy_problem(run, study, model, events, pairs, delays)
            return solve(problem, options)
        nodes = InformationStudy.of_roster(run, asked.roster(run, items, False), asked)
        pairs, delays = _edges(nodes.study.layout, method, given)
        if method == "fit":
            features = FeatureStudy.over_edges(nodes, method, pairs, delays)
            return solve(feature_problem(run, features), options)
        edges = EdgeStudy.over_edges(nodes, method, pairs, delays)
        return solve(information_problem(run, edges, TEST), options)


def _check_options(method: TestedPairMethod, given: Mapping[str, Any]) -> None:
    check_choice("method", method, TestedPairMethod)
    check_choice("exchange", given["exchange"], ExchangeWithin)
    check_option("inference", given["inference"], ("auto", "rfx", "ffx"))
    if given["delays"] is not None and method not in _TRANSFERS:
        raise ValueError(f"delays does not apply to method={method!r}.")
    if method == "te" and given["y"] is not None:
        raise ValueError(
            "y does not apply to method='te'. For the transfer of information about y, "
            "use 'fit'; to shuffle trials within conditions, pass them as blocks."
        )
    if method == "te" and given["y_type"] != "auto":
        warn_unused("y_type", given["y_type"], "transfer entropy has no y")


def _subjects(
    X: Subjects, sfreq: float | None, names: Any, first_time: float
) -> list[Any]:
    """Return each subject as epochs, their path, or a function that loads them."""
    items = split_subjects(X)[0]
    are_epochs = [
        isinstance(item, mne.BaseEpochs | str | os.PathLike) for item in items
    ]
    if all(are_epochs):
        warn_of_unused_axes(sfreq, names, first_time, "epochs have their own")
    elif any(are_epochs) and sfreq:  # MNE has rounded the epochs' start in this way
        first_time = round(first_time * sfreq) / sfreq
    read = partial(_as_epochs, sfreq=sfreq, names=names, first_time=first_time)
    return [
        item
        if are_epochs[number]
        else Deferred(partial(read, item, number), identifier(item))
        for number, item in enumerate(items)
    ]


@quiet_mne()
def _are_ica_sources(item: Any) -> bool:
    """Look at a subject's channels, where that loads no data."""
    if isinstance(item, str | os.PathLike):
        with suppress(OSError, ValueError):  # no FIF file: the reader knows what to do
            return holds_ica_sources(mne.io.read_info(Path(item).expanduser()))
    return isinstance(item, mne.BaseEpochs) and holds_ica_sources(item.info)


def _as_epochs(
    item: Any, number: int, sfreq: float | None, names: Any, first_time: float
) -> Any:
    inst = load(item)
    if isinstance(inst, mne.BaseEpochs):
        return inst
    try:
        return read_all_signals(inst, sfreq, names, first_time).as_epochs()
    except ValueError as error:
        raise ValueError(f"Cannot read {subject_name(number, item)}. {error}") from None


def _edges(
    layout: Layout, method: str, given: Mapping[str, Any]
) -> tuple[tuple[np.ndarray, np.ndarray], range]:
    """Return the seeds and targets among a study's nodes, and the delays in samples."""
    sfreq = 1 / (layout.tstep or 1)
    return (
        pairs_among(layout.space.tolist(), given["indices"], method in _TRANSFERS),
        delay_range(method, given["delays"], sfreq, layout.shape[0]),
    )
