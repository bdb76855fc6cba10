"""The forms in which users pass their predictors."""

import numpy as np
import pandas as pd
import pytest
from helpers import as_arrays, assert_same_result, info_test, make_study


@pytest.fixture
def study(rng):
    return make_study(rng, 3)


def with_column(study, change, subjects=(0, 1, 2), name="y"):
    for number, epochs in enumerate(study):
        values = (
            change(epochs.metadata) if number in subjects else epochs.metadata.reward
        )
        epochs.metadata = epochs.metadata.assign(**{name: values})
    return study


@pytest.mark.parametrize(
    "change",
    [
        lambda m: m.outcome == "win",
        lambda m: (m.outcome == "win").astype("boolean"),
        lambda m: m.outcome.astype("category"),
        lambda m: pd.cut(1 * (m.outcome == "win"), [-1, 0, 1]),
        lambda m: 1 + (m.outcome == "win"),
        lambda m: 2.0 - (m.outcome == "win"),
        lambda m: m.outcome.map({"win": "1", "loss": "2"}),
        lambda m: m.outcome.map({"win": "none", "loss": "na"}),
    ],
)
def test_spellings_of_labels_agree(study, change):
    assert_same_result(
        info_test(with_column(study, change), "y"), info_test(study, "outcome")
    )


def test_events_match_by_name(study):
    expected = info_test(study, "outcome", inference="ffx")
    study[1].events[:, 2] = 3 - study[1].events[:, 2]
    study[1].event_id = {"win": 1, "loss": 2}
    assert_same_result(info_test(study, inference="ffx"), expected)


def test_arrays_lists_and_odd_column_names(study):
    expected, y = info_test(study, "reward"), as_arrays(study)[1]
    for given in (
        y,
        np.array(y),
        [list(v) for v in y],
        [pd.Series(v)[::-1][::-1] for v in y],
        ["reward"],
    ):
        assert_same_result(info_test(study, given), expected)
    name = "__import__('os') + reward (a.u.)"
    assert_same_result(
        info_test(with_column(study, lambda m: m.reward, name=name), name), expected
    )
    labels = study[0].metadata.outcome.tolist()
    assert_same_result(info_test(study[0], labels), info_test(study[0]))


@pytest.mark.parametrize(
    ("values", "kind"),
    [
        (np.arange(30) % 10, "discrete"),
        (np.arange(30) % 11, "continuous"),
        (np.arange(30) % 3 / 2, "continuous"),
        (np.arange(30) % 2 / 3, "discrete"),
        (np.r_[np.arange(29) % 3, 7], "continuous"),
    ],
)
def test_type_follows_the_values_of_all_subjects(study, values, kind):
    assert info_test(study, [values] * 3).params["y_type"] == kind


def test_type_can_be_chosen(study):
    result = info_test(study, [np.arange(30) % 3] * 3, y_type="continuous")
    assert result.params["y_type"] == "continuous"
    with pytest.raises(ValueError, match="cannot be continuous"):
        info_test(study, "outcome", y_type="continuous")


def test_wrong_length_names_the_selection(study):
    y = as_arrays(study)[1]
    study[1].drop([0, 1])
    with pytest.raises(
        ValueError, match="30 values, but subject 1 has 28.*epochs.selection"
    ):
        info_test(study, y)
    with pytest.raises(ValueError, match="one array for each of the 3 subjects"):
        info_test(study, y[:2])


@pytest.mark.parametrize("name", ["rewrad", "Reward", ["outcome", "reward "]])
def test_unknown_column(study, name):
    with pytest.raises(ValueError, match="Did you mean 'reward'.*'reward', 'outcome'"):
        info_test(study, name)


@pytest.mark.parametrize("missing", [np.nan, None, pd.NA, "n/a", "", " ", "NA"])
@pytest.mark.parametrize("column", ["reward", "outcome"])
def test_missing_values(study, missing, column):
    expected = info_test([study[0], study[1][2:], study[2]], column)
    values = study[1].metadata[column].astype(object)
    values[:2] = missing
    study[1].metadata = study[1].metadata.assign(**{column: values})
    with pytest.raises(
        ValueError, match=f"'{column}'.* 2 of the 30 trials of subject 1"
    ):
        info_test(study, column)
    with pytest.warns(RuntimeWarning, match="Dropped 2 trials"):
        assert_same_result(info_test(study, column, nan_policy="omit"), expected)


@pytest.mark.parametrize(
    "spell",
    [
        lambda v: f"{v:.2f}".replace(".", ","),
        lambda v: f"{v:.2f} ",
        lambda v: f"{v:.2f}" if v < 1 else "timeout",
    ],
)
def test_numbers_read_as_text(study, spell):
    with pytest.raises(ValueError, match="subject 2.*look like numbers"):
        info_test(with_column(study, lambda m: m.reward.map(spell), [2]), "y")


def test_labels_that_differ_in_case_or_spaces(study):
    study[2].metadata = study[2].metadata.replace({"win": "Win "})
    with pytest.raises(ValueError, match="case or spaces: 'win', 'Win '"):
        info_test(study, "outcome")


def test_predictors_that_cannot_be_measured(study):
    y = as_arrays(study)[1]
    with pytest.raises(ValueError, match="constant in subject 1"):
        info_test(study, [y[0], np.ones(30), y[2]])
    for per_subject in ([np.full(30, k) for k in range(3)], [20, 30, 40]):
        with pytest.raises(ValueError, match="between-subject"):
            info_test(study, per_subject)
    with pytest.raises(ValueError, match="subject 2: the class 1.0 of y has 1 trial"):
        info_test(study, [y[0] > 0, y[1] > 0, np.arange(30) == 4])
    wide = [np.random.default_rng(0).random((30, 40))] * 3
    with pytest.raises(ValueError, match="Too few trials in subject 0"):
        info_test(study, wide)


def test_absent_classes_and_rare_levels_are_reported(study):
    y = [np.arange(30) % 3, np.arange(30) % 3, np.arange(30) % 2]
    with pytest.warns(RuntimeWarning, match="no trial of 2.0 in subject 2"):
        info_test(study, y)
    with pytest.warns(RuntimeWarning, match="1 level of z had too few trials"):
        info_test(study[0], "reward", z=np.arange(30) < 2)


def test_classes_spelled_as_different_numbers(study):
    y = [1 * (e.metadata.outcome == "win") for e in study]
    spelled = [y[0].astype(str), y[1].astype(float).astype(str), y[2]]
    assert_same_result(
        info_test(study, spelled, inference="ffx"), info_test(study, y, inference="ffx")
    )


def test_a_column_named_events_is_an_ordinary_column(rng):
    epochs = make_study(rng, 1)[0]
    counts = rng.permutation(np.arange(30.0) % 5)
    epochs.metadata = pd.DataFrame(dict(events=counts, count=counts))
    named, plain = (
        info_test(epochs, name, measure="pearson") for name in ("events", "count")
    )
    assert named.params["y_type"] == "continuous"
    assert_same_result(named, plain)
