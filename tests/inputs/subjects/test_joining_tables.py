"""Which table gives a predictor, and which subject gets which table."""

from functools import partial

import mne
import pandas as pd
import pytest
from helpers import eeg_info, ignore_checks
from numpy.testing import assert_allclose
from scipy import stats

import mne_infostats as mis

pytestmark = ignore_checks
regress = partial(mis.regression_cluster_test, n_permutations=40, rng=0)


@pytest.mark.parametrize("averaged", [False, True], ids=["trials", "averages"])
def test_data_hides_participants_which_hides_the_metadata(rng, averaged):
    in_data, in_participants, in_metadata = rng.uniform(20, 60, (3, 8))
    X = [
        mne.EpochsArray(x, eeg_info(), metadata=pd.DataFrame(dict(age=[age] * 4)))
        for x, age in zip(rng.standard_normal((8, 4, 9, 2)), in_metadata, strict=True)
    ]
    means = [epochs.get_data()[:, 0, 0].mean() for epochs in X]
    data = [dict(age=[age] * 4) for age in in_data]
    if averaged:
        X, data = [epochs.average() for epochs in X], dict(age=in_data)
    call = partial(regress, X, "~ age", "age", participants=dict(age=in_participants))
    for result, age in (call(data=data), in_data), (call(), in_participants):
        assert_allclose(result.effect[0, 0], stats.linregress(age, means).slope)


@pytest.mark.parametrize("form", ["files", "tables", "long table", "averages"])
def test_a_subject_without_a_table_does_not_get_anothers(rng, tmp_path, form):
    """There are as many tables as subjects, so their order would seem to fit."""
    for number in 1, 2, 3, 4, 5:
        epochs = mne.EpochsArray(rng.standard_normal((6, 9, 2)), eeg_info())
        epochs.save(tmp_path / f"sub-{number}-epo.fif")
        epochs.average().save(tmp_path / f"sub-{number}-ave.fif")
    tables = [pd.DataFrame(dict(subject=n, y=rng.random(6))) for n in (1, 2, 4, 5, 6)]
    for table in tables:
        table[["y"]].to_csv(
            tmp_path / f"sub-{table['subject'][0]}_beh.csv", index=False
        )
    given = {
        "files": dict(data=sorted(tmp_path.glob("*.csv"))),
        "tables": dict(data=tables),
        "long table": dict(data=pd.concat(tables), subject="subject"),
        "averages": dict(data=pd.concat(table[:1] for table in tables)),
    }
    X = sorted(tmp_path.glob("*-ave.fif" if form == "averages" else "*-epo.fif"))
    with pytest.raises(ValueError, match="nothing for 'sub-3'"):
        regress(X, "~ y", "y", **given[form])
