"""Every form of `roi` gives the result of plain dicts, also with patients who lack one."""

import mne
import naive
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import (
    N_STUDIES,
    assert_rate_is_nominal,
    assert_same_result,
    ignore_checks,
    info_test,
)
from numpy.testing import assert_allclose, assert_array_equal

import mne_infostats as mis
from mne_infostats.engine.orders import Repeated, Shuffles

pytestmark = ignore_checks
LAYOUTS = ["AAB", "ABB", "BAA", "BAB", "ABA", "BBA"]
FEW = dict(n_permutations=40, rng=0)
MODEL = dict(size=np.subtract.outer(range(4), range(4)) ** 2)
TESTS = {
    "majority": lambda X, roi: info_test(
        X, "y", roi=roi, min_subjects="majority", **FEW
    ),
    "decoding": lambda X, roi: mis.decoding_cluster_test(
        X, "y", roi=roi, cv=2, n_shuffles=4, **FEW
    ),
    "rsa": lambda X, roi: mis.rsa_cluster_test(X, "item", MODEL, roi=roi, **FEW)[
        "size"
    ],
    "information": lambda X, roi: info_test(X, "y", roi=roi, **FEW),
    "regression": lambda X, roi: mis.regression_cluster_test(
        X, "~ y", "y", roi=roi, **FEW
    ),
    "anova": lambda X, roi: mis.anova_cluster_test(X, "~ cue", roi=roi, **FEW)["cue"],
    "difference": lambda X, roi: mis.info_difference_test(
        X, "y", condition="cue", roi=roi, **FEW
    ),
}


@pytest.fixture(scope="module")
def cohort(tmp_path_factory):
    """All patients call their contacts alike, so that a wrong join would go unnoticed."""
    rng, folder = np.random.default_rng(0), tmp_path_factory.mktemp("cohort")
    info, files, roi = mne.create_info(["c1", "c2", "c3"], 100, "seeg"), [], []
    for number, regions in enumerate(LAYOUTS, 1):
        trials = pd.DataFrame(dict(y=rng.normal(size=24), cue=["a", "b"] * 12))
        trials["item"] = rng.permutation(24) % 4
        epochs = mne.EpochsArray(rng.normal(size=(24, 3, 4)), info, metadata=trials)
        files.append(folder / f"sub-0{number}_epo.fif")
        epochs.save(files[-1], fmt="double")
        roi.append(dict(zip(info.ch_names, regions, strict=True)))
    return list(map(mne.read_epochs, files)), roi


def anatomy(mapping, **more):
    columns = dict(
        name=list(mapping), x=1.5, electrode="c", Region=list(mapping.values())
    )
    return pd.DataFrame(columns | more)


def long_table(roi):
    return pd.concat([anatomy(own, patient=k) for k, own in enumerate(roi, 1)])[::-1]


def as_arrays(X, roi, on_axis=False):
    for epochs, own in zip(X, roi, strict=True):
        coords = {key: ("trial", values) for key, values in epochs.metadata.items()}
        coords |= dict(
            time=epochs.times, channel=list(own.values() if on_axis else own)
        )
        coords |= dict(area=("channel", list(own.values())))
        yield xr.DataArray(epochs.get_data(), coords, ("trial", "channel", "time"))


@pytest.mark.parametrize("test", TESTS.values(), ids=TESTS)
def test_tables_and_coordinates_equal_dicts(cohort, test):
    X, roi = cohort
    expected = test(X, roi)
    assert_same_result(test(X, long_table(roi)), expected)
    assert_same_result(test(list(as_arrays(X, roi)), "area"), expected)


def test_further_forms(cohort, tmp_path):
    (X, roi), test = cohort, TESTS["information"]
    expected = test(X, roi)
    files = [tmp_path / f"sub-0{k}_electrodes.tsv" for k in range(1, 7)]
    for file, own in zip(files, roi, strict=True):
        anatomy(own).to_csv(file, sep="\t", index=False)
    plain = [pd.DataFrame(dict(label=list(own), dk=list(own.values()))) for own in roi]
    by_name = {f"0{k}": roi[k - 1] for k in range(6, 0, -1)}
    for form in files[::-1], tmp_path, str(tmp_path / "*.tsv"), plain, by_name:
        assert_same_result(test(X, form), expected)
    assert_same_result(test(list(as_arrays(X, roi, on_axis=True)), "channel"), expected)
    assert_same_result(test(mis.read_study(X), long_table(roi)), expected)
    assert_same_result(test(X, anatomy(roi[0])), test(X, roi[0]))


def test_the_metadata_may_name_the_patients(cohort):
    X, roi = cohort
    named = [
        mne.EpochsArray(e.get_data(), e.info, metadata=e.metadata.assign(subject=k))
        for k, e in enumerate(X, 1)
    ]
    test = TESTS["information"]
    assert_same_result(test(named, long_table(roi)), test(X, roi))


def test_what_is_in_doubt_is_refused(cohort):
    X, roi = cohort
    two = anatomy(roi[0]).rename(columns=dict(Region="dk_label")).assign(lobe="frontal")
    for form, message in [
        (two, "any of 'dk_label'.* 'lobe'"),
        (long_table(roi).replace({"patient": {6: 7}}), "for 'sub-06'. It has 7"),
        (long_table(roi).drop(columns="patient"), "more than once"),
        ("area", "names a coordinate.*has none"),
        ([*roi[:5], {"z9": "A"}], "no good channel of subject 5"),
        ([*roi[:5], None], r"pass \{\}"),
        ({"z9": "A"}, "no good channel of subject 0"),
    ]:
        with pytest.raises((ValueError, TypeError), match=message):
            TESTS["information"](X, form)


@pytest.mark.parametrize("test", TESTS.values(), ids=TESTS)
def test_a_patient_without_a_region_is_left_out(cohort, test):
    X, roi = cohort
    expected = test(X[:1] + X[2:], roi[:1] + roi[2:])
    for form in [roi[0], {}, *roi[2:]], long_table(roi).query("patient != 2"):
        with pytest.warns(RuntimeWarning, match="Left out subjects .* subject 1"):
            result = test(X, form)
        assert_same_result(result, expected)
        assert result.params["left_out_subjects"] == ["sub-02"]


def test_values_of_subjects_stay_with_them(cohort):
    X, roi = cohort
    lacking, others = [roi[0], {}, *roi[2:]], [0, 2, 3, 4, 5]
    averages, scores = [e.average() for e in X], np.array([3.0, 9, 1, 4, 2, 6])
    groups = np.array(list("aabbab"))

    def run(at, roi):
        roi, epochs = [roi[k] for k in at], [X[k] for k in at]
        return [
            info_test([averages[k] for k in at], scores[at], roi=roi),
            mis.info_difference_test(epochs, "y", groups=groups[at], roi=roi, **FEW),
        ]

    with pytest.warns(RuntimeWarning, match="Left out"):
        found = run(list(range(6)), lacking)
    for result, expected in zip(found, run(others, roi), strict=True):
        assert_same_result(result, expected)
    for unit in ("subject", "channel"):
        with pytest.warns(RuntimeWarning, match="Left out 1 subject.*subject 1"):
            own = mis.subject_tests(
                mis.info_permutation_cluster_test,
                X[:2],
                "y",
                roi=lacking[:2],
                unit=unit,
                **FEW,
            )
        assert {result.params["subject"] for result in own} == {0}


def test_pooled_fixed_effects_take_all_contacts_trials_together(cohort):
    X, roi = cohort
    roi = [*roi[:5], dict(c1="B")]
    result = info_test(X, "y", roi=roi, inference="ffx", exchange="pooled")
    columns = [
        (e.get_data(name)[:, 0, 2], e.metadata["y"])
        for e, own in zip(X, roi, strict=True)
        for name in own
        if own[name] == "A"
    ]
    assert_allclose(result.stat[2, 0], naive.gcmi(*np.hstack(columns)), atol=1e-6)
    assert "equally many channels" in result.methods_paragraph()


def test_pooled_orders_give_a_trial_one_label_in_all_its_contacts(rng):
    trials = np.r_[0:4, 0:4, 4:8, 12:16, 12:16]
    plan = Shuffles(np.arange(16) % 2, np.arange(16))
    local = Repeated(trials, plan.block_codes, plan.labels)
    assert_array_equal(local(plan.observed())[0], np.arange(20))
    orders = local(plan.sample(rng, 200))
    assert_array_equal(np.sort(orders), np.tile(np.arange(20), (200, 1)))
    drawn = trials[orders]
    assert_array_equal(drawn[:, :4], drawn[:, 4:8])
    assert set(drawn[:, 0]) == {0, 2, 12, 14}


@pytest.mark.slow
def test_false_positives_of_pooled_fixed_effects(rng):
    def rejects():
        roi = [list("AAB"), list("AAA"), list("ABB"), list("A")]
        X = [
            rng.normal(size=(12, 3, len(own))) + 2 * rng.normal(size=(12, 3, 1))
            for own in roi
        ]
        y = [rng.permutation(12) % 2 for _ in roi]
        options = dict(inference="ffx", exchange="pooled", n_permutations=40, rng=rng)
        return info_test(X, y, roi=roi, **options).mask().any()

    assert_rate_is_nominal([rejects() for _ in range(N_STUDIES)])
