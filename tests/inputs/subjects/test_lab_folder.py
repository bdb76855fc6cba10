"""From a folder of recordings and tables to a result, and signals with gaps."""

from functools import partial

import mne
import numpy as np
import pandas as pd
import pytest
from helpers import assert_same_result, eeg_info, ignore_checks, info_test
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mne_infostats as mis

pytestmark = ignore_checks
RUN = dict(n_permutations=40, rng=0)
NUMBERS = [1, 2, 3, 4, 9, 10, 11]


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """Epochs without some rejected trials, their whole logs, and the aligned study."""
    folder, rng, study = tmp_path_factory.mktemp("lab"), np.random.default_rng(0), []
    for number in NUMBERS:
        log = pd.DataFrame(
            dict(
                condition=rng.permutation(["go", "stop"] * 8),
                rt=rng.random(16).round(3),
            )
        )
        log.to_csv(folder / f"sub-{number}_beh.csv", sep=";", decimal=",", index=False)
        epochs = mne.EpochsArray(rng.standard_normal((16, 9, 4)), eeg_info()).drop(
            [2, 3 + number]
        )
        epochs.save(folder / f"sub-{number}-epo.fif", fmt="double")
        epochs.metadata = log.iloc[epochs.selection].assign(
            group="AB"[number > 3], age=20.5 + number
        )
        study.append(epochs)
    people = pd.DataFrame(
        [
            dict(participant_id=f"sub-{n:02}", group="AB"[n > 3], age=20.5 + n)
            for n in range(12, 0, -1)
        ]
    )
    people.to_csv(folder / "participants.tsv", sep="\t", index=False)
    return folder, people, study


@pytest.mark.parametrize(
    "test",
    [
        lambda X, **k: mis.anova_cluster_test(X, "~ group * condition", **RUN, **k)[
            "group:condition"
        ],
        partial(
            mis.regression_cluster_test, formula="~ rt * age", term="rt:age", **RUN
        ),
        partial(info_test, y="rt"),
        partial(mis.info_difference_test, y="rt", groups="group", **RUN),
    ],
)
def test_a_folder_gives_the_result_of_the_aligned_study(lab, test):
    folder, _, study = lab
    tables = sorted(
        folder.glob("*_beh.csv")
    )  # 1, 10, 11, 2: not the order of the subjects
    for data in folder / "*_beh.csv", tables:
        result = test(folder, data=data, participants=folder / "participants.tsv")
        assert_same_result(result, test(study))
    assert result.params["subject_ids"] == [f"sub-{n}" for n in NUMBERS]


def test_what_cannot_be_joined_is_an_error(lab):
    folder, people, study = lab
    files = [folder / f"sub-{n}-epo.fif" for n in NUMBERS]
    for X, table, message in [
        (files, people[people["age"] != 29.5], "no row for 'sub-9'"),
        (files, pd.concat([people, people[:1]]), "sub-12 more than once"),
        ([*files, files[0]], people, "same participant"),
        ([e.get_data() for e in study], people, "has no identifier"),
        (files, people[["age"]], "12 rows for 7 subjects"),
    ]:
        with pytest.raises(ValueError, match=message):
            mis.regression_cluster_test(X, "~ age", "age", participants=table)
    with pytest.raises(ValueError, match="data has 15 values, but subject 0"):
        info_test(files, "rt", data=[dict(rt=np.arange(15.0))] * 7)


def with_gaps(rng):
    X, y = 100 + rng.standard_normal((7, 12, 5)), rng.standard_normal((7, 12))
    X[rng.random(X.shape) < 0.15] = np.nan
    X[0, :, 1] = X[:5, :, 2] = np.nan
    return X, y


def test_regression_leaves_out_missing_samples(rng):
    X, y = with_gaps(rng)
    X[..., 3] += 5 * y
    with pytest.warns(RuntimeWarning, match="Left out 1 point at which too few"):
        result = mis.regression_cluster_test(
            list(X), "~ y", "y", data=[dict(y=v) for v in y], nan_policy="omit-samples"
        )
    for point in 0, 1, 3, 4:
        pairs = [
            (v[~np.isnan(x)], x[~np.isnan(x)])
            for x, v in zip(X[..., point], y, strict=True)
        ]
        betas = [stats.linregress(*pair).slope for pair in pairs if len(pair[0])]
        assert result.stat[point] == pytest.approx(
            stats.ttest_1samp(betas, 0)[0], rel=1e-8
        )
    assert np.isfinite(result._arrays["waveforms"][..., 3]).all()
    assert (
        np.isnan(result.pvalues()[2]) and "point by point" in result.methods_paragraph()
    )
    with pytest.raises(ValueError, match="needs anova_cluster_test"):
        info_test(list(X), list(y), nan_policy="omit-samples")


def test_infinity_is_no_missing_sample(rng):
    X, y = with_gaps(rng)
    X[1, :2, 0] = np.nan, np.inf
    with pytest.warns(RuntimeWarning, match="Left out 1 point"):
        result = mis.regression_cluster_test(
            list(X), "~ y", "y", data=[dict(y=v) for v in y], nan_policy="omit-samples"
        )
    assert np.isnan(result.stat[0])


def test_anova_leaves_out_missing_samples(rng):
    X = np.delete(with_gaps(rng)[0], 2, axis=-1)
    result = mis.anova_cluster_test(
        list(X), "~ a", data=[dict(a=[1, 2] * 6)] * 7, nan_policy="omit-samples"
    )
    means = np.ma.masked_invalid(X).reshape(7, 6, 2, 4).mean(axis=1).filled(np.nan)
    expected = stats.ttest_rel(means[:, 0], means[:, 1], nan_policy="omit")[0] ** 2
    assert_allclose(result["a"].stat, expected, rtol=1e-8)


def test_text_that_a_formula_maps_to_numbers_is_a_slope(rng):
    X, load = rng.standard_normal((30, 4)), ["low", "mid", "high"] * 10
    mapped = mis.regression_cluster_test(
        X,
        "~ I(load.map({'low': 1, 'mid': 2, 'high': 3}))",
        "load",
        data=dict(load=load),
        **RUN,
    )
    assert_same_result(
        mapped,
        mis.regression_cluster_test(X, "~ n", "n", data=dict(n=[1, 2, 3] * 10), **RUN),
    )


@pytest.mark.parametrize(
    "options",
    [
        dict(step_down_p=1.0),
        dict(spatial_exclude=1),
        dict(spatial_exclude=slice(2)),
        dict(seed=np.random),
        dict(rng=np.random.SeedSequence(1)),
        dict(rng=np.random.PCG64(1)),
        dict(rng=[1, 2]),
        dict(
            spatial_exclude=[0],
            stat_fun=partial(mne.stats.ttest_1samp_no_p, sigma=1e-3),
        ),
    ],
)
def test_arguments_that_mne_takes(rng, options):
    X = rng.standard_normal((8, 3, 4)) + 1
    X[..., 0] *= "stat_fun" not in options
    shared = dict(
        threshold=2.0,
        adjacency=mne.stats.combine_adjacency(4),
        buffer_size=None,
        verbose="error",
        **options,
    )
    ours, theirs = (
        m.spatio_temporal_cluster_1samp_test(X, **shared) for m in (mis, mne.stats)
    )
    assert_allclose(ours[0], theirs[0])
    assert len(ours[1]) == len(theirs[1])


def test_groups_that_mne_takes(rng):
    X, t = rng.standard_normal((8, 6)), mne.stats.ttest_1samp_no_p
    assert_allclose(mis.permutation_cluster_test([X], stat_fun=t).stat, t(X))
    assert_allclose(
        mis.permutation_cluster_test(dict(a=X, b=X**2).values()).stat,
        mne.stats.f_oneway(X, X**2),
    )


def test_tfce_masks_share_their_memory(rng):
    masks = mis.permutation_cluster_1samp_test(
        rng.standard_normal((8, 5, 4)), "tfce", out_type="mask"
    ).clusters
    assert_array_equal(np.reshape(masks, (20, 20)), np.eye(20))
    assert np.shares_memory(masks[0], masks[1])


def test_tables_that_name_their_subjects_are_joined_by_that(lab):
    folder, people, study = lab
    files = [folder / f"sub-{n}-epo.fif" for n in NUMBERS]
    call = partial(
        mis.regression_cluster_test, formula="~ rt * age", term="rt:age", **RUN
    )
    tables = [
        e.metadata[["rt"]].assign(subj=n) for e, n in zip(study, NUMBERS, strict=True)
    ]
    for name in "ID", "Participant ID", "who":
        renamed = people.rename(columns=dict(participant_id=name))
        assert_same_result(
            call(files, data=tables[::-1], participants=renamed), call(study)
        )
    long = pd.concat(tables[::-1])
    assert_same_result(
        call(files, data=long, subject="subj", participants=people), call(study)
    )


def test_files_of_averages_are_joined_and_paired_by_name(lab, tmp_path):
    _, people, study = lab
    for number, epochs in zip(NUMBERS, study, strict=True):
        for name in "go", "stop":
            epochs[f"condition == {name!r}"].average().save(
                tmp_path / f"sub-{number}_{name}-ave.fif"
            )
    call = partial(
        mis.regression_cluster_test, tmp_path / "*go-ave.fif", "~ age", "age", **RUN
    )
    assert_same_result(call(data=people), call(data=dict(age=np.add(20.5, NUMBERS))))
    pair = [tmp_path / f"*{name}-ave.fif" for name in ("go", "stop")]
    assert mis.permutation_cluster_test(pair, paired=True, **RUN).params[
        "n_observations"
    ] == [7, 7]
    with pytest.raises(ValueError, match="'sub-2' in group 0, but of 'sub-10'"):
        mis.permutation_cluster_test(
            [
                pair[0],
                sorted(tmp_path.glob("*stop*"), key=lambda p: p.name.replace("_", "-")),
            ],
            paired=True,
        )


def test_runs_are_no_subjects(lab, tmp_path):
    for number, epochs in zip(NUMBERS, lab[2], strict=True):
        for run in 0, 1:
            epochs[7 * run : 7 * run + 7].save(
                tmp_path / f"sub-{number}_run-{run}_epo.fif", fmt="double"
            )
    with pytest.warns(
        mis.AssumptionWarning, match="one subject .sub-1, .*subject=.subject."
    ):
        info_test(tmp_path, "rt")
    assert_same_result(
        info_test(tmp_path, "rt", subject="subject"), info_test(lab[2], "rt")
    )


def test_a_table_in_another_order_than_the_metadata_is_noticed(rng):
    table = pd.DataFrame(
        dict(subject=np.arange(24) // 4, trial=range(24), y=rng.random(24))
    )
    epochs = mne.EpochsArray(
        rng.standard_normal((24, 9, 2)), eeg_info(), metadata=table
    )
    with pytest.raises(ValueError, match="same order"):
        info_test(epochs, "y", data=table.sort_values("y"), subject="subject")
    with pytest.warns(RuntimeWarning, match=r"\(trial\). Put X and data"):
        info_test(epochs, "y", data=table[["trial", "y"]].sort_values("y"))
    with pytest.warns(RuntimeWarning, match="were reordered"):
        info_test(epochs[::-1], "y", data=table[["y"]])


def test_a_file_that_is_passed_twice_is_named(lab, tmp_path):
    files = [lab[0] / f"sub-{n}-epo.fif" for n in NUMBERS]
    for number, epochs in zip(NUMBERS, lab[2], strict=True):
        epochs.metadata.to_csv(tmp_path / f"sub-{number}_trials.csv")
    with pytest.raises(ValueError, match="holds sub-1 more than once"):
        info_test([*files, files[0]], "rt", data=str(tmp_path / "*_trials.csv"))


def test_a_series_that_names_the_subjects_is_joined_by_identifier(lab, tmp_path):
    folder, people, study = lab
    people = people.set_index("participant_id")
    compare = partial(
        mis.info_difference_test, folder, "rt", data=folder / "*.csv", **RUN
    )
    expected = compare(groups=["AB"[n > 3] for n in NUMBERS])
    by_number = people.group.set_axis(pd.Index(range(12, 0, -1), name="subject"))
    by_session = people.assign(session=1).set_index("session", append=True).group
    for groups in (
        people.group,
        people.group.to_dict(),
        by_number,
        by_number.to_dict(),
        by_number.rename_axis("ID"),
        by_session,
    ):
        assert_same_result(compare(groups=groups), expected)
    with pytest.raises(ValueError, match="0 entries for 'sub-9'"):
        compare(groups=people.group.drop("sub-09"))
    with pytest.warns(RuntimeWarning, match="names S1, .* taken in order"):
        compare(groups={f"S{n}": "AB"[n > 3] for n in NUMBERS})
    row_numbers = pd.Series(["AB"[n > 3] for n in NUMBERS], NUMBERS[::-1])
    assert_same_result(compare(groups=row_numbers), expected)

    for number, epochs in zip(NUMBERS, study, strict=True):
        epochs.average().save(tmp_path / f"sub-{number}-ave.fif")
    assert_same_result(
        info_test(tmp_path, people.age), info_test(tmp_path, np.add(NUMBERS, 20.5))
    )
    times = [epochs.metadata.rt.to_numpy() for epochs in study]
    by_name = pd.Series(times, [f"sub-{n}" for n in NUMBERS]).iloc[::-1]
    assert_same_result(info_test(folder, by_name), info_test(folder, times))


def test_each_subjects_own_test_notices_two_sessions_of_one(lab, tmp_path):
    names = ["sub-1_ses-a", "sub-1_ses-b", "sub-2_ses-a"]
    for name, epochs in zip(names, lab[2], strict=False):
        epochs.save(tmp_path / f"{name}-epo.fif")
    with pytest.warns(mis.AssumptionWarning, match=r"of one subject \(sub-1\)"):
        assert len(mis.subject_tests(info_test, tmp_path, "rt", rng=0)) == 3
    assert (
        len(mis.subject_tests(info_test, tmp_path, "rt", subject="subject", rng=0)) == 2
    )
