"""One set of checks over every measure, and each against its own reference."""

import naive
import numpy as np
import pytest
from helpers import N_STUDIES, assert_rate_is_nominal, ignore_checks, info_test
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats
from scipy.spatial.distance import cdist
from sklearn import metrics, model_selection
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.naive_bayes import GaussianNB

from mne_infostats.engine.orders import Shuffles
from mne_infostats.measures.information.auc import _softmax
from mne_infostats.measures.information.choice import NAMES, choose_measure
from mne_infostats.measures.information.design import Design


def gap(x, y):
    return np.abs(x[y == 1].mean(axis=0) - x[y == 0].mean(axis=0)).sum() / x.std()


def bins(x, n_bins):
    return (n_bins * (2 * stats.rankdata(x) - 1)) // (2 * len(x))


def binned(x, y, n_bins=4):
    x, y = bins(x[:, 0], n_bins), y if y.dtype.kind == "i" else bins(y, n_bins)
    df = (len(set(x)) - 1) * (len(set(y)) - 1)
    return (metrics.mutual_info_score(x, y) - df / (2 * len(x))) / np.log(2)


def dcor(x, y):
    center = np.eye(len(x)) - 1 / len(x)
    y = y[:, None] != y if y.dtype.kind == "i" else abs(y[:, None] - y)
    a, b = (center @ d @ center for d in (cdist(*[stats.zscore(x)] * 2), y))
    return np.sqrt(np.sum(a * b) / np.linalg.norm(a) / np.linalg.norm(b))


def r_squared(x, y):
    if x.shape[1] == 1:
        return stats.pearsonr(x[:, 0], y)[0] ** 2
    return LinearRegression().fit(x, y).score(x, y)


def held_out(estimator, scoring, x, y, folds=None):
    cv = 5 if folds is None else model_selection.PredefinedSplit(folds)
    return model_selection.cross_val_score(
        estimator, x, y, cv=cv, scoring=scoring
    ).mean()


def lda(x, y, folds=None):
    scoring = "roc_auc" if y.max() == 1 else "roc_auc_ovr"
    return held_out(LinearDiscriminantAnalysis(), scoring, x, y, folds)


REFERENCES = {
    "gcmi": lambda x, y: naive.gcmi(x, y, y.dtype.kind == "i"),
    "pearson": r_squared,
    "spearman": lambda x, y: r_squared(stats.rankdata(x, axis=0), stats.rankdata(y)),
    "binned": binned,
    "dcor": dcor,
    "lda": lda,
}
CASES = [
    (name, n_classes, n_features)
    for name in NAMES
    for n_classes in (0, 2, 3)
    for n_features in (1, 3)
    if not (name == "lda" and n_classes == 0)
    and not (name == "binned" and n_features > 1)
    and not (name in ("pearson", "spearman") and n_classes == 3)
]
EVERY = [*NAMES, gap, GaussianNB()]


def design_and_orders(rng, measure, y, n_draws):
    zeros, none = np.zeros(len(y), int), np.empty((len(y), 0))
    predictor = (none, y) if y.dtype.kind == "i" else (y[:, None], zeros)
    design = measure.with_folds(Design(*predictor, none, zeros, zeros, zeros, zeros, y))
    plan = Shuffles(design.exchangeable(), design.labels())
    return design, np.vstack([plan.observed(), plan.sample(rng, n_draws - 1)])


def measured(measure, X, design, orders, dtype=np.float64):
    estimator = measure.prepare(measure.normalize(X), design)
    return estimator.evaluate(slice(0, len(X)), estimator.reorder(orders, dtype))


@pytest.mark.parametrize(("name", "n_classes", "n_features"), CASES)
def test_each_draw_equals_the_reference(rng, name, n_classes, n_features):
    n, measure = 46, choose_measure(name)
    y = rng.permutation(n) % n_classes if n_classes else rng.standard_normal(n)
    X = rng.standard_normal((3, n_features, n)) + 0.5 * y
    X[2] = X[2].round() if n_features == 1 else X[2]  # with ties
    design, orders = design_and_orders(rng, measure, y, 4)
    folds = [design.folds] if name == "lda" else []
    expected = [
        [REFERENCES[name](x.T, y[order], *folds) for order in orders] for x in X[1:]
    ]
    estimator = measure.prepare(measure.normalize(X), design)
    for dtype in (np.float64, np.float32):
        values = estimator.evaluate(slice(1, 3), estimator.reorder(orders, dtype))
        assert values.dtype == dtype
        assert_allclose(values, expected, atol=3e-6)


SEEDS, DRAWS = st.integers(0, 2**32), st.sampled_from([1, 5, 43])
DTYPES = st.sampled_from([np.float32, np.float64])


@settings(max_examples=25)
@given(
    SEEDS,
    st.lists(st.integers(12, 40), min_size=2, max_size=5),
    st.sampled_from([1, 2, 11]),
    st.sampled_from(["plain", "repeated", "outliers", "strong"]),
    DRAWS,
)
def test_lda_of_any_classes_equals_scikit_learn(seed, sizes, n_features, kind, n_draws):
    rng, measure = np.random.default_rng(seed), choose_measure("lda", cv=3)
    y = rng.permutation(np.repeat(np.arange(len(sizes)), sizes))
    X = rng.standard_normal((2, n_features, len(y)))
    if kind == "repeated":
        X[..., 16:] = X[..., rng.integers(16, size=len(y) - 16)]
    X *= np.where(np.arange(len(y)) == 3, 100, 1) if kind == "outliers" else 1
    X[:, 0] += 3 * y * (kind == "strong")
    design, orders = design_and_orders(rng, measure, y, n_draws)
    values = measured(measure, X, design, orders)
    decoder = LinearDiscriminantAnalysis(solver="lsqr")

    def auc(x, labels, test):
        # Each distinct trial is scored once, so that rounding cannot break a tie.
        distinct, places = np.unique(x[test], axis=0, return_inverse=True)
        decoder.fit(x[~test], labels[~test])
        if len(sizes) == 2:
            scores = decoder.decision_function(distinct)
        else:
            scores = decoder.predict_proba(distinct)
        return metrics.roc_auc_score(labels[test], scores[places], multi_class="ovr")

    for draw in {0, n_draws - 1}:
        aucs = [auc(X[1].T, y[orders[draw]], design.folds == k) for k in range(3)]
        # Ranks of one feature are stored in float32. A wrong pair would add over 1e-5.
        assert values[1, draw] == pytest.approx(np.mean(aucs), abs=1e-7)


@given(SEEDS, st.integers(3, 5), st.integers(80, 140))
def test_lda_is_at_chance_where_training_is_flat(seed, n_classes, n):
    rng, measure = np.random.default_rng(seed), choose_measure("lda", cv=3)
    y = rng.permutation(np.minimum(np.arange(n) % (n_classes + 1), n_classes - 1))
    X = np.eye(n)[:5, np.newaxis]  # a spike is either held out, or has only ties there
    values = measured(measure, X, *design_and_orders(rng, measure, y, 10))
    assert_allclose(values, 0.5, atol=1e-12)


@given(SEEDS, st.integers(3, 6), st.sampled_from([0.1, 8.0, 300.0]))
def test_softmax_of_a_draw_ignores_the_others(seed, n_classes, spread):
    scores = spread * np.random.default_rng(seed).standard_normal((n_classes, 40))
    scores[-1] = 0
    out = np.empty((n_classes, 2, 40))
    _softmax(scores.copy(), out, 0)
    assert_allclose(out[:, 0], special.softmax(scores, 0), rtol=1e-12, atol=1e-300)
    scores[0, 0] = 1e9
    _softmax(scores, out, 1)
    assert_array_equal(out[:, 0, 1:], out[:, 1, 1:])


@given(
    SEEDS,
    st.integers(8, 140),
    st.sampled_from([1, 1, 3]),
    st.sampled_from(["continuous", "ratings", "classes"]),
    DRAWS,
    DTYPES,
)
def test_dcor_equals_its_definition(seed, n, n_features, kind, n_draws, dtype):
    rng, measure = np.random.default_rng(seed), choose_measure("dcor")
    y = rng.permutation(np.arange(n) ** 2 % rng.integers(2, 12))
    y = {"continuous": y + rng.random(n), "ratings": 1.0 * y, "classes": y}[kind]
    X = rng.standard_normal((3, n_features, n))
    X[1], X[2] = (3 * X[1]).round(), 7
    design, orders = design_and_orders(rng, measure, y, n_draws)
    expected = [[dcor(x.T, y[order]) for order in orders[-3:]] for x in X[:2]]
    values = measured(measure, X, design, orders, dtype)
    assert_allclose(values[:2, -3:], expected, atol=3e-6)
    assert not values[2].any()


@given(
    SEEDS,
    st.sampled_from([20, 63, 64, 65, 128, 300]),
    st.integers(2, 9),
    st.booleans(),
    DRAWS,
    DTYPES,
)
def test_binned_equals_scikit_learn(seed, n, n_bins, discrete, n_draws, dtype):
    rng, measure = np.random.default_rng(seed), choose_measure("binned", n_bins=n_bins)
    y = rng.permutation(np.arange(n) ** 2 % 7) if discrete else rng.standard_normal(n)
    X = rng.standard_normal((3, 1, n))
    X[1], X[2] = X[1].round(), 7
    design, orders = design_and_orders(rng, measure, y, n_draws)
    expected = [[binned(x.T, y[order], n_bins) for order in orders[-2:]] for x in X]
    values = measured(measure, X, design, orders, dtype)
    assert_allclose(values[:, -2:], expected, atol=1e-12 + np.finfo(dtype).eps)


def folds(measure):
    return dict(cv=2) if measure == "lda" or hasattr(measure, "fit") else {}


def classes_and_signals(rng, n_subjects=6, n=30):
    y = [rng.permutation(n) % 2 for _ in range(n_subjects)]
    return [rng.standard_normal((n, 3)) + np.outer(own, [0, 0, 3]) for own in y], y


@pytest.mark.parametrize(
    "measure",
    # An estimator is fitted anew at every point of every draw.
    [*NAMES, gap, pytest.param(GaussianNB(), marks=pytest.mark.slow)],
    ids=[*NAMES, "function", "estimator"],
)
@pytest.mark.parametrize("inference", ["rfx", "ffx"])
def test_finds_an_effect_in_any_unit(rng, measure, inference):
    X, y = classes_and_signals(rng)
    options = dict(
        measure=measure, inference=inference, n_permutations=40, **folds(measure)
    )
    result = info_test(X, y, **options)
    assert result.mask(0.05, "maxstat")[2] and result.mask()[2]
    assert result.effect.argmax() == 2
    if isinstance(measure, str):
        scaled = info_test([1e-13 * (x + 1e3) for x in X], y, **options)
        assert_allclose(scaled.effect, result.effect, atol=1e-6)
        assert_allclose(scaled.pvalues(), result.pvalues())


@pytest.mark.parametrize("measure", EVERY, ids=[*NAMES, "function", "estimator"])
def test_a_discrete_z_gives_the_mean_over_its_levels(rng, measure):
    (X,), (y,) = classes_and_signals(rng, 1, 90)
    z, options = (
        np.arange(90) < 30,
        dict(measure=measure, n_permutations=20, **folds(measure)),
    )
    parts = [info_test(X[own, 1:], y[own], **options).effect for own in (z, ~z)]
    expected = np.average(parts, axis=0, weights=[1, 2])
    assert_allclose(info_test(X[:, 1:], y, z=z, **options).effect, expected, atol=1e-6)


@pytest.mark.parametrize("measure", NAMES[1:])
@ignore_checks
@pytest.mark.slow
def test_false_positive_rate(rng, measure):
    def rejects():
        X, y = rng.standard_normal((24, 8)), rng.permutation(24) % 2
        return (
            info_test(
                X, y, measure=measure, n_permutations=40, rng=rng, **folds(measure)
            )
            .mask()
            .any()
        )

    assert_rate_is_nominal([rejects() for _ in range(N_STUDIES)])


def test_only_some_measures_find_a_parabola(rng):
    X = rng.standard_normal((150, 5))
    X = np.vstack([X, -X])  # exactly symmetric, so no line fits
    y = X[:, 2] ** 2 + 0.2 * rng.standard_normal(300)
    found = {m: info_test(X, y, measure=m).mask(0.01, "maxstat")[2] for m in NAMES[:-1]}
    assert [name for name in found if found[name]] == ["dcor", "binned"]


def test_decoders_equal_scikit_learn(rng):
    (X,), (y,) = classes_and_signals(rng, 1)
    labels, few = np.array(["a", "b"])[1 - y], dict(n_permutations=20)
    cv = model_selection.StratifiedKFold(3, shuffle=True, random_state=0)
    for measure, target, options in [
        (LinearDiscriminantAnalysis(), labels, dict(scoring="roc_auc", cv=cv)),
        (GaussianNB(), 1 - y, dict(scoring="f1", cv=2)),
        (Ridge(), X[:, 0] + y, dict(cv=3)),
    ]:
        expected = model_selection.cross_val_score(
            measure, X[:, [0]], target, **options
        ).mean()
        result = info_test(X[:, :1], target, measure=measure, **options, **few)
        assert result.effect[0] == pytest.approx(expected)
    assert info_test(X, labels, measure="lda").effect[1] == pytest.approx(
        lda(X[:, [1]], y)
    )


def test_thresholds_and_masses_count_from_chance(rng):
    (X,), (y,) = classes_and_signals(rng, 1)
    result = info_test(X, y, measure="lda", threshold=0.9)
    assert result.params["threshold"] == pytest.approx(0.9)
    assert result.to_data_frame()["stat"].tolist() == pytest.approx(
        [result.stat[2] - 0.5]
    )
    with pytest.raises(ValueError, match="below chance"):
        info_test(X, y, measure="lda", threshold=0.1)


def test_correlations_take_ratings_as_numbers_and_remove_z(rng):
    y, z = np.arange(60) % 5, rng.standard_t(2, 60)
    X = rng.standard_normal((60, 2)) + np.c_[y, 10 * z]
    assert info_test(X, y, measure="pearson").effect[0] == pytest.approx(
        r_squared(X[:, :1], y)
    )
    assert (
        info_test(X, z + rng.standard_normal(60), z=z, measure="pearson").effect[1]
        < 0.15
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (dict(measure="mi"), "measure must be one of"),
        (dict(measure=Ridge), "an instance"),
        (dict(measure="lda", y_type="continuous"), "decodes classes"),
        (dict(measure="lda", cv=20), "has 15 trials, and needs 20"),
        (dict(measure="lda", cv=model_selection.ShuffleSplit(3)), "exactly once"),
        (dict(measure="lda", cv=model_selection.LeaveOneOut()), "lacks a class"),
        (dict(measure="dcor", z=np.arange(30.0)), "continuous z"),
        (
            dict(measure="binned", roi=["a"] * 3, multivariate=True),
            "one value at each point",
        ),
        (dict(measure=lambda x, y: np.nan), "one finite number"),
        (dict(measure="lda", exchange="shift"), "cross-validation"),
        (dict(scoring="f1"), "scoring applies"),
    ],
)
def test_bad_measures(rng, options, message):
    (X,), (y,) = classes_and_signals(rng, 1)
    with pytest.raises(ValueError, match=message):
        info_test(X, y, **options)
