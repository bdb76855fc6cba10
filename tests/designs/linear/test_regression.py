"""The regression test against statsmodels, brute force and planted effects."""

from itertools import permutations

import mne
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from helpers import (
    N_STUDIES,
    assert_rate_is_nominal,
    assert_same_result,
    eeg_info,
    ignore_checks,
    make_study,
)
from numpy.testing import assert_allclose
from scipy import stats
from scipy.signal import lfilter
from statsmodels.stats.multivariate import test_mvmean as hotelling

import mne_infostats as mis

FORMULA = "a * C(cue) + b"


def regress(*args, **options):
    return mis.regression_cluster_test(
        *args, **{"n_permutations": 100, "rng": 0, **options}
    )


def subject(rng, n=40, shape=(4,)):
    a = rng.standard_normal(n)
    cue = rng.permutation(np.resize(["x", "y", "z"], n))
    table = pd.DataFrame(dict(a=a, b=100 + a + rng.standard_normal(n), cue=cue))
    return (
        rng.standard_normal((n, *shape)).T + a + 10 * rng.standard_normal()
    ).T, table


def subjects(rng, n_subjects, **options):
    return map(
        list, zip(*(subject(rng, **options) for _ in range(n_subjects)), strict=True)
    )


def assert_equals_statsmodels(result, X, table, formula, columns):
    for point, x in enumerate(X.T):
        fit = smf.ols(f"signal ~ {formula}", table.assign(signal=x)).fit()
        rows = np.eye(len(fit.params))[fit.params.index.get_indexer(columns)]
        stat = fit.tvalues[columns[0]] if len(columns) == 1 else fit.f_test(rows).fvalue
        assert result.stat[point] == pytest.approx(stat, rel=1e-8)
        assert_allclose(
            result.effect[..., point], fit.params[columns].squeeze(), rtol=1e-8
        )
    assert result.params["df"] == fit.df_resid


@pytest.mark.parametrize("permute", ["residuals", "predictor"])
@pytest.mark.parametrize(
    ("formula", "term", "columns"),
    [
        (FORMULA, "a", ["a"]),
        (FORMULA, "Intercept", ["Intercept"]),
        (FORMULA, "cue", ["C(cue)[T.y]", "C(cue)[T.z]"]),
        (FORMULA, "C(cue)[T.z]", ["C(cue)[T.z]"]),
        (FORMULA, "C(cue) : a", ["a:C(cue)[T.y]", "a:C(cue)[T.z]"]),
        ("0 + a + np.log(b)", "np.log(b)", ["np.log(b)"]),
    ],
)
@ignore_checks
def test_equals_statsmodels(rng, formula, term, columns, permute):
    X, table = subject(rng)
    result = regress(X, f"power ~ {formula}", term, data=table, permute=permute)
    assert result.params["columns"] == columns
    assert_equals_statsmodels(result, X, table, formula, columns)


@pytest.mark.parametrize(
    ("exchange", "intercepts"), [("within", " + C(who)"), ("pooled", "")]
)
def test_ffx_has_an_intercept_per_subject(rng, exchange, intercepts):
    X, tables = subjects(rng, 3)
    result = regress(X, FORMULA, "b", data=tables, inference="ffx", exchange=exchange)
    table = pd.concat(
        [t.assign(who=k) for k, t in enumerate(tables)], ignore_index=True
    )
    assert_equals_statsmodels(result, np.vstack(X), table, FORMULA + intercepts, ["b"])


@ignore_checks
def test_rfx_tests_the_betas_across_subjects(rng):
    X, tables = subjects(rng, 8)
    fits = [
        smf.ols(f"s ~ {FORMULA}", t.assign(s=x[:, 2])).fit()
        for x, t in zip(X, tables, strict=True)
    ]
    betas = pd.DataFrame([fit.params for fit in fits])
    result = regress(X, FORMULA, "a", data=tables, n_permutations=1024)
    assert_allclose(result.subject_effects[:, 2], betas["a"])
    assert_same_result(
        result, mis.permutation_cluster_1samp_test(result.subject_effects)
    )
    result = regress(X, FORMULA, "cue", data=tables)
    expected = hotelling(betas[["C(cue)[T.y]", "C(cue)[T.z]"]].to_numpy())
    assert result.stat[2] == pytest.approx(expected.statistic)
    assert result.params["threshold"] == pytest.approx(stats.f(*expected.df).isf(0.05))


@pytest.mark.parametrize("permute", ["residuals", "predictor"])
def test_the_null_equals_a_brute_force_one(rng, permute):
    X, table = subject(rng, 6, (1,))
    design = np.c_[np.ones(6), table.b, table.a]
    fitted = design[:, :2] @ np.linalg.lstsq(design[:, :2], X[:, 0])[0]

    def t(signal, columns):
        beta, squares = np.linalg.lstsq(columns, signal)[:2]
        return beta[2] / np.sqrt(
            squares[0] / 3 * np.linalg.inv(columns.T @ columns)[2, 2]
        )

    null = [
        t(fitted + (X[:, 0] - fitted)[order], design)
        if permute == "residuals"
        else t(X[:, 0], np.c_[design[:, :2], design[order, 2]])
        for order in map(list, permutations(range(6)))
    ]
    result = regress(
        X, "a + b", "a", data=table, permute=permute, threshold=0, n_permutations="all"
    )
    assert_allclose(np.sort(result.H0), np.sort(np.abs(null)), rtol=1e-6)


@pytest.mark.parametrize("permute", ["residuals", "predictor"])
def test_neuroclusters_validation(rng, permute):
    """Expected value drives a gamma burst; a correlated covariate does nothing."""
    times, freqs = np.arange(1000) / 500, np.geomspace(2, 200, 30)
    value = rng.uniform(size=100)
    table = pd.DataFrame(dict(ev=value, rpe=value + 0.3 * rng.standard_normal(100)))
    gamma = mne.filter.filter_data(rng.standard_normal((100, 1000)), 500, 60, 120)
    burst = 5 * value[:, None] * gamma * (np.abs(times - 1) < 0.2)
    data = (rng.standard_normal((100, 1000)) + burst)[:, None]
    epochs = mne.EpochsArray(data, mne.create_info(1, 500, "seeg"), metadata=table)
    power = epochs.compute_tfr("morlet", freqs, n_cycles=np.minimum(freqs, 7), decim=10)
    result = regress(power, "~ ev + rpe", "ev", permute=permute, n_permutations=1000)
    (best,) = result.to_data_frame().query("p <= 0.05").itertuples()
    assert best.sign == 1 and best.fmin < 80 < best.fmax
    assert best.tmin == pytest.approx(0.8, abs=0.06) and best.tmax == pytest.approx(
        1.2, abs=0.06
    )
    assert not regress(power, "~ ev + rpe", "rpe", permute=permute).mask().any()
    assert regress(power, "~ rpe", "rpe", permute=permute).mask().any()


@pytest.mark.parametrize(
    ("n_subjects", "term", "options"),
    [
        (1, "b", dict(tail=-1)),
        (1, "cue", {}),
        (3, "b", dict(inference="ffx")),
        (8, "cue", {}),
    ],
)
@ignore_checks
@pytest.mark.slow
def test_false_positive_rate(rng, n_subjects, term, options):
    def rejects():
        X, tables = subjects(rng, n_subjects, n=20, shape=(10,))
        return (
            regress(
                X,
                "a + b + cue",
                term,
                data=tables,
                n_permutations=40,
                rng=rng,
                **options,
            )
            .mask()
            .any()
        )

    assert_rate_is_nominal([rejects() for _ in range(N_STUDIES)])


@pytest.mark.parametrize("inference", ["rfx", "ffx"])
def test_epochs_with_metadata(rng, inference):
    study = make_study(rng, 8)
    result = regress(study, "~ reward", "reward", inference=inference)
    assert result.mask()[4:8, 4:6].all()
    assert_allclose(result.effect[4:8, 4:6], 1.5e-5, rtol=0.2)
    for epochs in study:
        epochs.apply_function(lambda x: 1e-8 * x + 1e-7)
        epochs.metadata = epochs.metadata.rename(columns={"reward": "exit() + 1"})
    assert_same_result(
        regress(study, "center(`exit() + 1`)", "exit() + 1", inference=inference),
        result,
    )


def test_between_subjects_with_a_missing_channel(rng):
    X, table = subject(rng, 20, (9, 3))
    evokeds = [mne.EvokedArray(x, eeg_info()) for x in X]
    evokeds[0].info["bads"] = ["Cz"]
    with pytest.warns(RuntimeWarning, match="who have them: Cz"):
        result = regress(evokeds, "a + cue", "a", data=table)
    for channel, kept in [(0, slice(None)), (4, slice(1, None))]:
        fit = smf.ols("s ~ a + cue", table.assign(s=X[:, channel, 1])[kept]).fit()
        assert result.stat[1, channel] == pytest.approx(fit.tvalues["a"])
    assert result.mask().any()


def test_repeated_measures_on_averages(rng, tmp_path):
    data = rng.standard_normal((12, 3, 9, 4)) + 5 * rng.standard_normal((12, 1, 1, 1))
    data[:, 2, 4] += 4
    X = [[mne.EvokedArray(x, eeg_info()) for x in own] for own in data]
    table = pd.DataFrame(dict(load=pd.Categorical([3, 1, 2], [3, 1, 2])))
    result = regress(X, "load", "load", data=[table] * 12)
    assert result.mask()[:, 4].all() and result.subject_effects.shape == (12, 2, 4, 9)
    second = result.to_mne("effect")[1]
    assert second.comment == "load[T.2]"
    assert_allclose(second.data, (data[:, 2] - data[:, 0]).mean(axis=0))
    assert result.plot(show=False).axes
    result.save(tmp_path / "a.h5")
    pd.testing.assert_frame_equal(
        mis.read_result(tmp_path / "a.h5").to_data_frame(), result.to_data_frame()
    )


def test_a_nuisance_level_may_be_absent_and_values_missing(rng):
    X, tables = subjects(rng, 6)
    tables[0]["cue"] = tables[0].cue.replace("x", "y")
    tables[1].loc[3, "a"] = np.nan
    with pytest.warns(RuntimeWarning, match="Dropped 1 trial"):
        result = regress(X, "a + cue", "a", data=tables, nan_policy="omit")
    for k in (0, 1):
        fit = smf.ols("s ~ a + cue", tables[k].assign(s=X[k][:, 0])).fit()
        assert result.subject_effects[k, 0] == pytest.approx(fit.params["a"])
    with pytest.raises(ValueError, match=r"collinear in subject 0.*cue\[T.y\]"):
        regress(X, "b + cue", "cue", data=tables)


def test_drift_is_reported_unless_it_is_modelled(rng):
    trial = np.arange(100)
    table = pd.DataFrame(
        dict(a=lfilter([1], [1, -0.9], rng.standard_normal(100)), trial=trial)
    )
    X = rng.standard_normal((100, 5)) + trial[:, None] / 20
    with pytest.warns(RuntimeWarning, match="autocorrelated"):
        regress(X, "a", "a", data=table)
    regress(X, "a + trial", "a", data=table)


@pytest.mark.parametrize(
    ("formula", "term", "message"),
    [
        (
            "a + I(2 * a + 1) + b",
            "b",
            r"collinear.*Intercept, a, I\(2 \* a \+ 1\) cannot",
        ),
        ("a + b", "c", "no term 'c'.*'Intercept', 'a', 'b'"),
        ("a + np.log(Cue)", "a", "Did you mean 'cue'"),
        ("a + np.log(a)", "a", r"NaN or inf for np.log\(a\) in subject 0"),
        ("a +* (", "a", "Cannot read the formula"),
        ("a + text", "a", "look like numbers"),
    ],
)
def test_bad_models(rng, formula, term, message):
    X, tables = subjects(rng, 3)
    tables = [
        t.assign(age=k, text=t.b.map("{:.3f}".format)) for k, t in enumerate(tables)
    ]
    with pytest.raises(ValueError, match=message):
        regress(X, formula, term, data=tables)


def test_blocks_have_intercepts(rng):
    X, table = subject(rng)
    table["run"] = np.arange(40) // 10
    result = regress(X, "a + b", "a", data=table, blocks="run")
    assert_equals_statsmodels(result, X, table, "a + b + C(run)", ["a"])
    with pytest.raises(ValueError, match="intercepts of subjects or blocks, run"):
        regress(X, "a + run", "run", data=table, blocks="run")


def test_cell_means_integers_and_booleans(rng):
    X, table = rng.standard_normal((40, 3)) + 3, subject(rng)[1]
    assert regress(X, "0 + cue", "cue", data=table).mask().all()
    table = table.assign(k=np.arange(40) % 3, flag=table.a > 0)
    result = regress(X, "C(k) + I(~flag)", "C(k)[T.2]", data=table)
    assert_equals_statsmodels(result, X, table, "C(k) + flag", ["C(k)[T.2]"])
    with pytest.raises(ValueError, match="response is always the signal"):
        regress(X, "b ~ a", "a", data=table)
