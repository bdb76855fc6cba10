"""`min_subjects` and `n_shuffles` in the tests of information."""

import numpy as np
import pytest
from scipy import stats
from sklearn.dummy import DummyClassifier

import mne_infostats as mis
from mne_infostats.utils import forecast

pytestmark = pytest.mark.filterwarnings("ignore::mne_infostats.AssumptionWarning")
EFFECT = slice(2, 5)


def study(sizes, seed=0, n_trials=60, shape=(8, 3)):
    """Each subject's signals follow y by its own size, at the times `EFFECT`."""
    rng = np.random.default_rng(seed)
    y = rng.standard_normal((len(sizes), n_trials))
    X = rng.standard_normal((*y.shape, *shape))
    X[:, :, EFFECT] += (np.array(sizes)[:, None] * y)[..., None, None]
    return list(X), list(y)


def run(X, y=None, **options):
    options = dict(n_permutations=200, rng=0) | options
    return mis.info_permutation_cluster_test(X, y, **options)


@pytest.mark.parametrize("n_shuffles", [None, 64])
@pytest.mark.parametrize("measure", ["gcmi", "pearson", "binned", "dcor", "lda"])
def test_k_strong_subjects_show_k_and_no_more(measure, n_shuffles):
    X, y = study([3, 3, 3, 3, 0, 0, 0])
    y = [values > 0 for values in y] if measure == "lda" else y
    options = dict(measure=measure, n_shuffles=n_shuffles)
    assert run(X, y, min_subjects="majority", **options).mask()[EFFECT].any()
    assert np.nanmin(run(X, y, min_subjects=5, **options).pvalues()) > 0.01


@pytest.mark.parametrize("n_shuffles", [None, 200])
def test_the_statistic_is_the_mean_of_the_smallest_z(n_shuffles):
    X, y = study([0.2] * 6, n_trials=100, shape=(20, 10))
    X, y = ([v[: 40 + 12 * k] for k, v in enumerate(values)] for values in (X, y))
    p = [
        stats.pearsonr(x, v[:, None, None], axis=0).pvalue
        for x, v in zip(X, y, strict=True)
    ]
    expected = np.sort(stats.norm.isf(np.array(p) / 2), axis=0)[:4].mean(axis=0)
    result = run(X, y, measure="pearson", min_subjects=3, n_shuffles=n_shuffles)
    np.testing.assert_allclose(result.stat, expected, atol=0.08)


@pytest.mark.slow
@pytest.mark.parametrize("n_shuffles", [None, 32])
def test_one_subject_too_few_keeps_the_error_rate(n_shuffles):
    rejected = []
    for seed in range(100):
        X, y = study([5, 5, 5, 0, 0, 0], seed, 30, (3, 6))
        result = run(X, y, min_subjects=4, n_shuffles=n_shuffles, rng=seed)
        rejected.append([result.mask().any(), result.mask(correction="maxstat").any()])
    assert np.sum(rejected, axis=0).max() <= stats.binom.isf(0.001, 100, 0.05)


def test_patients_count_and_contacts_do_not():
    X, y = study([3, 0, 0, 0], shape=(8, 6))
    roi = [dict.fromkeys(range(6), "A"), *[{0: "A", 1: "B"}] * 2, {0: "A"}]
    with pytest.warns(RuntimeWarning, match="never contacts"):
        result = run(X, y, roi=roi, unit="channel", min_subjects=2)
    assert result.params["unit"] == "subject" and not result.mask().any()
    with pytest.warns(RuntimeWarning, match="needs 3 subjects: B"):
        result = run(X, y, roi=roi, min_subjects="majority", n_shuffles=32)
    assert np.isnan(result.stat[:, 1]).all() and np.isfinite(result.stat[:, 0]).all()


def test_the_claim_is_stated():
    X, y = study([2] * 5)
    result = run(X, y, min_subjects="majority", n_shuffles=32)
    claim = "at least 3 of these 5 subjects"
    assert claim in result.results_paragraph() and claim in repr(result)
    assert claim in result.plot(show=False).get_suptitle()
    assert "not about the population" in result.results_paragraph()
    assert "partial conjunction" in result.methods_paragraph()
    assert "two stages" in result.methods_paragraph()
    assert "no subject has an effect" in run(X, y).results_paragraph()


@pytest.mark.parametrize(
    "options, message",
    [
        (dict(min_subjects=5), "more than the study's 4 subjects"),
        (dict(min_subjects=0), "min_subjects"),
        (dict(min_subjects=0.5), "min_subjects"),
        (dict(min_subjects="most"), "majority"),
        (dict(min_subjects=2, inference="ffx"), "an effect in each subject"),
        (dict(n_shuffles=1), "n_shuffles"),
    ],
)
def test_what_cannot_be_asked(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        run(*study([0] * 4), **options)


def test_where_there_are_no_two_stages():
    X, y = study([1] * 4)
    with pytest.warns(RuntimeWarning, match="n_permutations counts the shuffles"):
        alone = run(X[0], y[0], n_shuffles=8)
    np.testing.assert_array_equal(alone.pvalues(), run(X[0], y[0]).pvalues())
    with pytest.warns(RuntimeWarning, match="cannot reach 0.05"):
        run(X, y, min_subjects=4, n_shuffles=8)


@pytest.mark.parametrize(
    "options", [{}, dict(inference="combined"), dict(exchange="shift")]
)
def test_two_stages_find_the_same_effect(options):
    X, y = study([0.6] * 6)
    anew, staged = run(X, y, **options), run(X, y, n_shuffles=32, **options)
    np.testing.assert_array_equal(staged.subject_effects, anew.subject_effects)
    assert staged.mask()[EFFECT].mean() > 0.8 and staged.params["n_shuffles"] == 32
    assert "n_shuffles" not in anew.params


@pytest.mark.parametrize("method", ["te", "fit", "redundancy"])
def test_two_stages_for_pairs(method):
    X, y = map(np.array, study([1.5] * 5, shape=(8, 2)))
    X[..., 1:, 1] += X[..., :-1, 0]
    result = mis.connectivity.info_connectivity_test(
        list(X.swapaxes(2, 3)),
        method,
        None if method == "te" else list(y),
        sfreq=100.0,
        delays=None if method == "redundancy" else (0.01, 0.01),
        n_shuffles=32,
        n_permutations=200,
        rng=0,
    )
    assert result.mask()[:, 0].any() and "two stages" in result.methods_paragraph()


def test_a_long_run_is_advised_to_use_two_stages():
    advice = set()

    def measure(x, y):
        advice.update(forecast.current.get().forecast.advice)
        return abs(x @ y)

    run(*study([0] * 3, shape=(1, 1)), measure=measure)
    assert any("n_shuffles=64" in text for text in advice)


@pytest.mark.parametrize(
    "options",
    [
        {},
        dict(n_shuffles=8),
        dict(min_subjects=2),
        dict(inference="combined"),
        dict(inference="ffx"),
    ],
)
def test_a_measure_that_cannot_vary_is_never_significant(options):
    for seed in range(6):
        X, y = study([0] * 4, seed, shape=(2, 2))
        result = run(
            X, y, measure=lambda x, y: abs(x[0] + y.sum()), n_permutations=30, **options
        )
        assert np.all(result.pvalues() == 1) and np.all(result.pvalues("maxstat") == 1)


def test_a_classifier_that_guesses_is_never_significant():
    X, _ = study([0] * 3, shape=(1, 1))
    y = [np.arange(60) < n for n in (17, 23, 25)]
    result = run(X, y, measure=DummyClassifier(), cv=2, n_permutations=20)
    assert result.stat.item() == 0 and result.pvalues("maxstat").item() == 1


def test_the_methods_say_how_z_was_removed():
    X, y = study([0] * 3)
    assert "cubic spline" in run(X, y, z=study([0] * 3, 1)[1]).methods_paragraph()


@pytest.mark.parametrize("measure", ["lda", "gcmi"])
def test_too_many_channels_point_to_decoding(measure):
    X, y = study([0] * 3, n_trials=20, shape=(2, 30))
    whole_head = dict(roi=dict.fromkeys(range(30), "all"), multivariate=True)
    with pytest.raises(ValueError, match="decoding_cluster_test"):
        run(X, [np.arange(20) % 2] * 3, measure=measure, **whole_head)


def test_the_drift_check_sees_through_folds():
    X, _ = study([0] * 6, n_trials=80)
    X = [x + 0.5 * np.cumsum(x[::-1], axis=0) for x in X]
    y = [np.repeat([0, 1, 0, 1], 20)] * 6
    checks = run(X, y, measure="lda", cv=20, n_permutations=20).checks
    assert not checks.set_index("name").passed["drift"]
