"""Contrasts and simple effects, against SciPy, statsmodels and a loop over all signs."""

import itertools
import os
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from helpers import N_STUDIES, assert_rate_is_nominal, ignore_checks, planted, texts
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import mne_infostats as mis

pytestmark = ignore_checks


def study(rng, sizes=(5, 9, 7), noise=(3, 1, 2), n_points=4):
    """Return cells (n_subjects, 3 conditions, n_points), and a table of the subjects."""
    cells = rng.normal(size=(sum(sizes), 3, n_points))
    cells *= np.repeat(noise, sizes)[:, None, None]
    group = np.repeat(list("xyz"[: len(sizes)]), sizes)
    return cells, pd.DataFrame({"group": group, "age": rng.normal(size=len(group))})


def posthoc(cells, people, *args, test=mis.posthoc_cluster_test, **options):
    data = people.loc[people.index.repeat(3)].reset_index(names="id")
    data["cond"] = list("abc") * len(people)
    options = {"n_permutations": 100, "rng": 0} | options
    X = cells.reshape(len(data), -1)
    return test(X, *args, data=data, subject="id", **options)


def assert_equals_scipy(result, expected):
    table = result.point_table()
    assert_allclose(result.stat, expected.statistic, rtol=1e-9)
    assert_allclose(table["df"], expected.df, rtol=1e-9)
    assert_allclose(table["p_parametric"], expected.pvalue, rtol=1e-8)
    assert_allclose(result.effect_interval(), expected.confidence_interval(), rtol=1e-8)


def test_a_simple_effect_is_the_paired_test_of_its_own_group(rng):
    cells, people = study(rng)
    found = posthoc(cells, people, "~ group * cond", "cond", by="group")
    assert list(found)[:4] == [
        "a - b | group = x",
        "a - c | group = x",
        "b - c | group = x",
        "a - b | group = y",
    ]
    for group in "xyz":
        result, own = found[f"a - c | group = {group}"], cells[people.group == group]
        assert_equals_scipy(result, stats.ttest_rel(own[:, 0], own[:, 2]))
        differences = own[:, 0] - own[:, 2]
        d = differences.mean(axis=0) / differences.std(axis=0, ddof=1)
        assert_allclose(result.point_table()["cohens_d"], d)
        assert_allclose(result.subject_effects[people.group == group], differences)
    failed = found.checks.query("~passed and name == 'group sizes'")
    assert (
        failed["member"].tolist() == list(found)[:3]
    )  # five subjects cannot reach 0.05
    assert "had data that were not bad" not in found.methods_paragraph()


def test_groups_are_compared_by_welchs_t_at_each_condition(rng):
    cells, people = study(rng)
    cells[people.group == "x"] += 9
    result = posthoc(cells, people, "~ group * cond", "group", by="cond")[
        "x - z | cond = b"
    ]
    x, z = (cells[people.group == group, 1] for group in "xz")
    assert_equals_scipy(result, stats.ttest_ind(x, z, equal_var=False))
    row = result.to_data_frame().iloc[0]
    means = [own[:, row.tmin : row.tmax + 1].mean(axis=1) for own in (x, z)]
    pooled_t = stats.ttest_ind(*means).statistic
    assert row.cohens_d == pytest.approx(pooled_t * np.sqrt(1 / 5 + 1 / 7))


@pytest.mark.parametrize("factor", ["cond", "group"])
def test_planned_weights_with_a_covariate_equal_statsmodels(rng, factor):
    cells, people = study(rng, n_points=1)
    weights = dict(
        zip("abc" if factor == "cond" else "xyz", [2, -0.5, -1.5], strict=True)
    )
    found = posthoc(
        cells, people, "~ group * cond + age", factor, weights={"w": weights}
    )
    own, even = np.array(list(weights.values())), np.full(3, 1 / 3)
    within, across = (own, even) if factor == "cond" else (even, own)
    model = smf.ols(
        "y ~ 0 + group + center(age)", people.assign(y=cells[..., 0] @ within)
    )
    expected = model.fit(cov_type="HC2").t_test([*across, 0])
    assert_allclose(found["w"].stat, expected.tvalue.item(), rtol=1e-9)
    assert_allclose(found["w"].effect, expected.effect.item(), rtol=1e-9)
    assert "2 × “" in found.results_paragraph()


def test_the_family_equals_a_loop_over_all_signs(rng):
    cells, people = study(rng, sizes=[7], noise=[1])
    cells[:, 0, 1] += 2
    found = posthoc(cells, people, "~ cond", "cond")
    pairs = itertools.combinations(range(3), 2)
    differences = np.hstack([cells[:, a] - cells[:, b] for a, b in pairs])
    signs = np.array(list(itertools.product([1, -1], repeat=7)))[..., None]
    t = np.abs(stats.ttest_1samp(signs * differences, 0, axis=1).statistic)
    expected = np.mean(t.max(axis=1)[:, None] >= t[0] - 1e-9, axis=0)
    assert_allclose(found.point_table()["p_corrected"], expected)


@settings(max_examples=8)
@given(st.integers(0, 999), st.sampled_from([1e-13, -40.0]), st.floats(0.1, 10))
def test_t_ignores_units_offsets_and_the_size_of_weights(seed, unit, size):
    cells, people = study(np.random.default_rng(seed), n_points=2)
    plain = posthoc(cells, people, "~ group * cond", "group", n_permutations=20)[
        "x - y"
    ]
    weights = {"w": {"x": size, "y": -size, "z": 0}}
    scaled = posthoc(
        unit * (cells + 50),
        people,
        "~ group * cond",
        "group",
        weights=weights,
        n_permutations=20,
    )["w"]
    assert_allclose(scaled.stat, np.sign(unit) * plain.stat, rtol=1e-7)
    assert_allclose(scaled.effect, unit * size * plain.effect, rtol=1e-7)


def test_missing_samples_leave_each_point_its_own_subjects(rng):
    cells, people = study(rng)
    cells[5, 0, 1] = np.nan
    cells[:4, 0, 3] = np.nan  # one subject of x is left
    with pytest.warns(RuntimeWarning, match="Left out 1 point"):
        found = posthoc(
            cells,
            people,
            "~ group * cond",
            "cond",
            by="group",
            nan_policy="omit-samples",
        )
    own = cells[people.group == "y", :, :3]
    expected = stats.ttest_rel(own[:, 0], own[:, 1], nan_policy="omit")
    table = found["a - b | group = y"].point_table()
    assert_allclose(table["stat"], expected.statistic)
    assert_allclose(table["df"], [8, 7, 8])


def test_a_simple_effect_draws_the_waveforms_of_its_own_group():
    epochs = planted(lambda t: 2 * (t.cond == "target") * (t.group == "control"))
    found = mis.posthoc_cluster_test(
        epochs, "~ group * cond", "cond", by="group", n_permutations=200, rng=0
    )
    result = found["standard - target | group = control"]
    standard, target = result._arrays["waveforms"][0, :, 0, 4:8].mean(axis=1)
    assert standard - target == pytest.approx(
        result.to_data_frame().mean_effect.iloc[0], rel=0.3
    )
    assert not found["standard - target | group = patient"].mask().any()
    assert "at group = control" in texts(found.plot(show=False))
    assert "(t(6) = −" in result.results_paragraph()


@pytest.mark.parametrize(
    ("formula", "factor", "options", "message"),
    [
        ("~ cond", "group", {}, "no factor of the formula, which has 'cond'"),
        ("~ cond + age", "age", {}, "is a covariate"),
        ("~ cond", "cond", {"by": "cond"}, "another factor"),
        ("~ group + old", "group", {"by": "old"}, "lacks the interaction"),
        ("~ cond", "cond", {"weights": {"a": 1, "b": -1}}, "must name each contrast"),
        ("~ cond", "cond", {"weights": {"w": {"a": 1, "d": -1}}}, "name 'd'"),
        ("~ cond", "cond", {"weights": {"w": {"a": 1, "b": -0.99}}}, "sum to 0.01"),
        ("~ cond", "cond", {"weights": {"w": {"a": 0}}}, "not all 0"),
        ("~ cond * first", "cond", {"by": "first"}, "group of one subject"),
        ("~ cond", "cond", {"corrections": ["stepdown"]}, "one family"),
    ],
)
def test_refusals(rng, formula, factor, options, message):
    cells, people = study(rng)
    people = people.assign(old=people.age > 0, first=people.index == 0)
    with pytest.raises((ValueError, TypeError), match=message):
        posthoc(cells, people, formula, factor, **options)


def test_a_subject_is_left_out_under_the_contrasts_own_t(rng):
    cells, people = study(rng, n_points=1)
    cells[:, 0] += 12 * (people.group == "x").to_numpy()[:, None]
    x, y = (cells[people.group == group, :, 0] for group in "xy")
    between = posthoc(
        cells, people, "~ group * cond", "group", by="cond", n_permutations=400
    )
    row = between["x - y | cond = a"].leave_one_out().iloc[0]
    assert row.stat == pytest.approx(
        stats.ttest_ind(x[1:, 0], y[:, 0], equal_var=False)[0]
    )
    assert row.effect == pytest.approx(x[1:, 0].mean() - y[:, 0].mean())


def test_levels_may_be_numbers(rng):
    cells, people = study(rng)
    people["dose"] = people.group.map({"x": 10, "y": 2, "z": 0.5})
    assert list(posthoc(cells, people, "~ C(dose)", "dose")) == [
        "0.5 - 2",
        "0.5 - 10",
        "2 - 10",
    ]
    found = posthoc(cells, people, "~ C(dose)", "dose", weights={"w": {10: 1, 2.0: -1}})
    x, y = (cells[people.group == group].mean(axis=(0, 1)) for group in "xy")
    assert_allclose(found["w"].effect, x - y)


def test_across_terms_keeps_the_maps_and_raises_the_p_values(rng):
    cells, people = study(rng)
    cells[:, 0, 1:3] += 4
    alone, together = (
        posthoc(
            cells, people, "~ group * cond", test=mis.anova_cluster_test, across_terms=x
        )
        for x in (False, True)
    )
    assert_allclose(together.point_table()["stat"], alone.point_table()["stat"])
    gap = together.point_table()["p_corrected"] - alone.point_table()["p_corrected"]
    assert gap.min() >= 0 < gap.max() and together["cond"].mask().any()
    assert "3 terms were corrected as one family" in together.methods_paragraph()


@pytest.mark.slow
def test_simple_effects_keep_their_rate_when_the_small_group_is_noisy(rng):
    def false_positive():
        cells, people = study(rng, (7, 16), (3, 1), n_points=3)
        weights = {"w": {"a": 1, "b": -1}}
        found = posthoc(
            cells, people, "~ group * cond", "cond", by="group", weights=weights
        )
        return any(result.mask().any() for result in found.values())

    assert_rate_is_nominal([false_positive() for _ in range(N_STUDIES)])


def test_pairs_of_real_recordings_have_the_masses_that_mne_finds():
    folder = Path(os.environ.get("MNE_INFOSTATS_DATA", ""), "uci_visual_erp")
    if not folder.is_dir():
        pytest.skip("MNE_INFOSTATS_DATA does not hold uci_visual_erp")
    epochs = list(map(mne.read_epochs, sorted(folder.glob("*-epo.fif"))))
    found = mis.posthoc_cluster_test(
        epochs, "~ condition", "condition", n_permutations=100, rng=0
    )
    for name, mass in {"match - nonmatch": -5247.4, "match - single": -13310.0}.items():
        assert found[name].to_data_frame().stat.iloc[0] == pytest.approx(mass, abs=0.05)


def test_all_pairs_of_very_many_levels_are_refused(rng):
    data = {"id": np.repeat(range(4), 64), "item": [f"i{k}" for k in range(64)] * 4}
    X, options = rng.normal(size=(256, 2)), {"data": data, "subject": "id", "rng": 0}
    with pytest.raises(ValueError, match="2,016 contrasts.*with weights"):
        mis.posthoc_cluster_test(X, "item", "item", **options)
    weights = {"planned": {"i0": 1, "i1": -1}}
    found = mis.posthoc_cluster_test(X, "item", "item", weights=weights, **options)
    assert list(found) == ["planned"]
