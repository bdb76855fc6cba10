"""Disorder among files and rows gives the true pairing, or names its cause."""

import warnings
from functools import partial
from itertools import count
from zlib import crc32

import mne
import numpy as np
import pandas as pd
import pytest

import mne_infostats as mis

from ..outcomes import assert_same
from . import for_every_test


def as_studies(recipe, folder, disorder):
    """Return the call with its predictors in tables, after `disorder` has had those."""
    call, rng = (
        recipe.call().replace(),
        np.random.default_rng(crc32(recipe.name.encode())),
    )
    rows, numbers = call.options.pop("data", None), count(1)
    is_paired = call.options.get("paired", call.function is mis.compare_latencies)

    def of_epochs(subjects):
        bare = [epochs.copy() for epochs in subjects]
        for epochs in bare:
            epochs.metadata = epochs.metadata[["subject"]]
        tables = disorder([epochs.metadata for epochs in subjects], rng)
        return mis.read_study(bare, data=tables)

    def of_averages(averages):
        own, condition = count(1) if is_paired else numbers, rng.integers(10**9)
        names = [f"sub-{next(own):02}" for _ in averages]
        paths = [folder / f"{name}_{condition}_ave.fif" for name in names]
        for evoked, path in zip(averages, paths, strict=True):
            evoked.save(path, overwrite=True)
        table = pd.DataFrame({"subject": names}) if rows is None else rows
        parts = disorder([table[k : k + 1] for k in range(len(table))], rng)
        return mis.read_study(paths, data=pd.concat(parts))

    def visit(value):
        if isinstance(value, mne.BaseEpochs):
            return of_epochs([value])
        if not isinstance(value, list):
            return value
        for kind, read in (mne.BaseEpochs, of_epochs), (mne.Evoked, of_averages):
            # The list of a test of mne.stats holds groups, and not subjects.
            is_groups = kind is mne.BaseEpochs and call.takes("paired")
            if all(isinstance(one, kind) for one in value) and not is_groups:
                return read(value)
        return list(map(visit, value))

    with warnings.catch_warnings():  # the test must repeat what reading has found
        warnings.simplefilter("ignore", mis.AssumptionWarning)
        return call.replace(*map(visit, call.args))


def shuffled_with_surplus(tables, rng):
    tables = [*tables, tables[0][::-1].assign(subject="sub-77")]
    return [tables[k] for k in rng.permutation(len(tables))]


def one_missing(tables, rng):
    tables = shuffled_with_surplus(tables, rng)
    first = min(table.subject.iloc[0] for table in tables)
    return [table for table in tables if table.subject.iloc[0] != first]


def one_mistyped(tables, rng):
    tables = [tables[0].assign(subject="sub-O1"), *tables[1:]]
    return [tables[k] for k in rng.permutation(len(tables))]


def one_twice(tables, rng):
    return shuffled_with_surplus([*tables, tables[0][::-1]], rng)


def all_renamed(tables, rng):
    return [table.assign(subject=f"id {k}") for k, table in enumerate(tables)]


@for_every_test
def pairing_by_name(recipe, folder):
    assert_same(as_studies(recipe, folder, shuffled_with_surplus).run(), recipe.result)


def names_the_cause(disorders, recipe, folder):
    for disorder in disorders:
        with pytest.raises((ValueError, mis.AssumptionWarning), match="sub-01"):
            as_studies(recipe, folder, disorder).run()


for_every_test(
    partial(names_the_cause, [one_missing, one_mistyped, one_twice]),
    name="pairing_refused",
)


@for_every_test
def pairing_in_doubt(recipe, folder):
    call = as_studies(recipe, folder, all_renamed)
    with pytest.raises(mis.AssumptionWarning, match="names id 0.*taken in order"):
        call.run()
