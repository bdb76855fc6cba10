"""A formula means what formulaic says it does, or the user is told."""

import string
import tracemalloc

import formulaic
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import mne_infostats as mis
from mne_infostats.inputs.predictors.parsing import parse

pytestmark = pytest.mark.filterwarnings("ignore::mne_infostats.AssumptionWarning")

RUN = dict(n_permutations=20, rng=0, verbose=False)
CUSTOM = "C(a, contr.custom([[1, 1], [-1, 1], [0, -2]]))"
ONE_CONTRAST = "C(a, contr.custom([[1], [-1], [0]]))"
FACTORS = [
    *("a", "C(a, Sum)", "C(a, contr.poly)", "C(a, contr.helmert)", "C(a, contr.diff)"),
    *("C(a, Treatment('lo'))", "C(a, levels=['mid', 'lo', 'hi'])", "ranked"),
    *(CUSTOM, ONE_CONTRAST, "C(a, {'up': [1, 0, 0], 'on': [0, 2, 1]})"),
]
NUMBERS = [
    *("x", "I(x**2)", "2:x", "poly(x, 2)", "scale(x)", "np.log(x)", "Q('x')"),
    *("bs(x, df=4)", "bs(x, df=4, include_intercept=True)"),
]


def table_of(rng, n=60):
    a = rng.permutation(np.resize(["hi", "lo", "mid"], n))
    ranked = pd.Categorical(a, ["lo", "mid", "hi"], ordered=True)
    return pd.DataFrame(dict(a=a, ranked=ranked, x=rng.uniform(1, 2, n)))


def least_squares(matrix, X, columns):
    """Return the betas of some columns, and F from the model without them."""
    design = np.asarray(matrix, float)
    betas, full = np.linalg.lstsq(design, X)[:2]
    rest = np.delete(design, columns, axis=1)
    lost = np.sum((X - rest @ np.linalg.lstsq(rest, X)[0]) ** 2, axis=0) - full
    return betas[columns], lost / len(columns) / (full / (len(X) - design.shape[1]))


def regress(X, formula, term, **options):
    return mis.regression_cluster_test(X, formula, term, **RUN, **options)


def anova(X, formula, **options):
    return mis.anova_cluster_test(X, formula, **RUN, **options)


models = given(
    st.sampled_from(FACTORS),
    st.sampled_from(NUMBERS),
    st.sampled_from(["{} + {}", "{} * {}", "{} / {}"]),
    st.integers(0, 10**6),
)


@settings(max_examples=25)
@models
def test_any_term_is_that_of_least_squares(factor, number, shape, seed):
    rng, formula = np.random.default_rng(seed), "~ " + shape.format(factor, number)
    table, X = table_of(rng), rng.standard_normal((60, 2))
    matrix = formulaic.model_matrix(formula, table)
    terms = list(matrix.model_spec.term_indices.items())[1:]
    term, columns = terms[seed % len(terms)]
    name = ":".join(f.expr for f in term.factors)
    if np.linalg.matrix_rank(np.asarray(matrix, float), 1e-9) < matrix.shape[1]:
        with pytest.raises(ValueError, match="collinear"):
            regress(X, formula, name, data=table)
        return
    result = regress(X, formula, name, data=table)
    betas, F = least_squares(matrix, X, columns)
    assert_allclose(result.effect, betas.squeeze(), rtol=1e-6)
    assert_allclose(result.stat ** (2 if len(columns) == 1 else 1), F, rtol=1e-6)


@settings(max_examples=12)
@given(st.sampled_from(FACTORS), st.sampled_from(NUMBERS), st.booleans())
def test_two_levels_are_least_squares_in_a_balanced_study(factor, number, is_within):
    """With the same trials in everyone, the two levels give the betas of one joint fit."""
    rng = np.random.default_rng(0)
    own, people = table_of(rng, 12), table_of(rng, 12)
    inner, outer = (["a", "ranked"], ["x"]) if is_within else (["x"], ["a", "ranked"])
    table = people[outer].assign(id=range(12)).merge(own[inner], how="cross")
    X, formula = rng.standard_normal((144, 2)), f"~ {factor} * {number}"
    matrix = formulaic.model_matrix(formula, table)
    term, columns = list(matrix.model_spec.term_indices.items())[-1]
    name = ":".join(f.expr for f in term.factors)
    result = regress(X, formula, name, data=table, subject="id")
    betas = least_squares(matrix, X, columns)[0]
    effect = result.effect.reshape(betas.shape)
    assert_allclose(np.sort(effect, axis=0), np.sort(betas, axis=0), rtol=1e-6)


@settings(max_examples=12)
@given(st.sampled_from(FACTORS), st.sampled_from(NUMBERS))
def test_the_anova_is_least_squares(factor, number):
    rng, formula = np.random.default_rng(0), f"~ {factor} + {number}"
    table, X = table_of(rng), rng.standard_normal((60, 2))
    matrix = formulaic.model_matrix(formula, table)
    terms = list(matrix.model_spec.term_indices.values())[1:]
    for result, columns in zip(
        anova(X, formula, data=table).values(), terms, strict=True
    ):
        assert_allclose(result.stat, least_squares(matrix, X, columns)[1], rtol=1e-6)


def test_the_anova_tests_only_the_contrasts_that_are_given(rng):
    X, data = rng.standard_normal((8, 3, 2)), [dict(a=["hi", "lo", "mid"])] * 8
    (result,) = anova(list(X), f"~ {ONE_CONTRAST}", data=data).values()
    assert_allclose(result.stat, stats.ttest_rel(X[:, 0], X[:, 1])[0] ** 2)


def test_custom_contrasts_are_named_by_their_weights(rng):
    table = dict(a=[1, 2, 3] * 10)
    result = regress(rng.random((30, 2)), f"~ {CUSTOM}", "a", data=table)
    assert result.params["column_meanings"][0] == "(“1” − “2”) / 2"


@pytest.mark.parametrize("test", [lambda X, f, **k: regress(X, f, "a", **k), anova])
@pytest.mark.parametrize(
    "formula, message",
    [
        ("~ C(a, levels=['hi', 'lo'])", "none of the levels, but 'mid'"),
        ("~ C(a.map({'hi': 'p', 'lo': 'q'}))", "no level to 20 rows"),
        ("~ a + I(x.astype(int) ^ 2)", r"I\(x\*\*2\)"),
        ("~ a + x**0.5", r"I\(x\*\*0.5\)"),
    ],
)
def test_what_would_be_coded_wrongly_is_refused(rng, test, formula, message):
    with pytest.raises(ValueError, match=message):
        test(rng.random((60, 2)), formula, data=table_of(rng))


@pytest.mark.parametrize(
    "part, mend",
    [("x**2", r"x\*\*2"), ("x^3", r"x\*\*3"), ("x*x", r"x\*\*2"), ("x - a", "x - a")],
)
def test_arithmetic_between_terms_gets_one_warning(rng, part, mend):
    X, table = rng.random((60, 2)), table_of(rng)
    with pytest.warns(RuntimeWarning, match=rf"I\({mend}\)") as caught:
        regress(X, f"~ x + {part}", "x", data=table)
        anova(X, f"~ x + {part}", data=table)
    assert sum("I(" in str(one.message) for one in caught) == 2


@given(st.integers(2, 5), st.integers(1, 5))
def test_powers_of_sums_expand_as_in_formulaic(n_terms, order):
    text = f"~ ({' + '.join('abcde'[:n_terms])})**{order} - a"
    terms, warnings = parse(text)
    assert list(map(str, terms)) == list(map(str, formulaic.Formula(text)))
    assert not warnings


@pytest.mark.parametrize("test", [lambda X, f, **k: regress(X, f, "arm", **k), anova])
def test_numbered_groups_get_a_warning_whose_mends_work(rng, test):
    X, people = list(rng.random((12, 4, 2))), dict(arm=[1, 2, 3] * 4)
    with pytest.warns(RuntimeWarning, match=r"C\(arm\).*I\(arm\)"):
        test(X, "~ arm", participants=people)
    for formula in "~ C(arm)", "~ I(arm)":
        test(X, formula, participants=people)


def test_numbers_of_trials_are_doubted_only_by_their_name(rng):
    X, codes = rng.random((30, 2)), [1, 2, 3] * 10
    regress([X] * 1, "~ load", "load", data=[dict(load=codes)])
    with pytest.warns(RuntimeWarning, match=r"C\(condition\)"):
        regress(X, "~ condition", "condition", data=dict(condition=codes))


ODD = [
    "key_resp.corr",
    "class",
    "dose_\u00b5g",
    "C",
    "scale",
    "it's",
    "a b",
    "{0}",
    "x²",
]


@settings(max_examples=25)
@given(st.sampled_from(ODD) | st.text("ab1 .-'\"(µ$~", min_size=2).filter(str.strip))
def test_any_quoted_name_works_inside_a_call(name):
    name = name.strip() + "z" * (name not in ODD)
    X = np.random.default_rng(0).standard_normal((8, 2, 2))
    expected = stats.ttest_rel(X[:, 1], X[:, 0])[0]
    data, formula = [{name: [1, 2]}] * 8, f"~ C(`{name}`)"
    assert_allclose(anova(list(X), formula, data=data)[name].stat, expected**2)
    formula = f"~ I(`{name}` * `{name}` / 3)"
    assert_allclose(regress(list(X), formula, formula[2:], data=data).stat, expected)


@settings(max_examples=8)
@given(st.permutations([[0, 1], [1, 2], [0, 1, 2], [0, 2]]), st.booleans())
def test_ordered_levels_do_not_depend_on_who_lacks_one(subsets, as_text):
    names = np.array(["low", "mid", "high"] if as_text else [1, 2, 3])
    codes = [np.tile(subset, 4) for subset in subsets]
    data = [
        dict(load=pd.Categorical(names[own], names[np.unique(own)], ordered=True))
        for own in codes
    ]
    rng = np.random.default_rng(0)
    X = [own[:, None] + 1e-3 * rng.standard_normal((len(own), 2)) for own in codes]
    result = regress(X, "~ C(load, contr.poly)", "load", data=data, inference="ffx")
    assert_allclose(result.effect, [[2**0.5] * 2, [0, 0]], atol=0.01)


def test_ordered_levels_that_disagree_are_refused(rng):
    data = [
        dict(load=pd.Categorical(list("abab"), list(order), ordered=True))
        for order in ("ab", "ba", "ab")
    ]
    with pytest.raises(ValueError, match="no single order"):
        regress(list(rng.random((3, 4, 2))), "~ load", "load", data=data)


LETTERS = string.ascii_lowercase


@pytest.mark.parametrize(
    "formula, limit",
    [
        ("*".join(LETTERS), "512 terms"),
        (f"({'+'.join(LETTERS)})**1000000000", "512 terms"),
        ("a + C(b)", "3,000 levels.*2,000"),
        ("a + b.astype(str)", "3,000 levels.*2,000"),
        ("a + C(b, levels=range(10**9))", "levels.*2,000"),
        ("a + poly(b, 10**9)", "columns.*2,000"),
        ("a + bs(b, df=10**9)", "columns.*2,000"),
        ("a + C(b.round(2)) * C(c.round(2))", "columns.*2,000"),
        (":".join(f"C({name} > 0.5)" for name in LETTERS), "columns.*2,000"),
    ],
    ids=range(9),
)
def test_a_design_past_a_limit_is_refused_before_it_is_built(rng, formula, limit):
    X, data = rng.random((3000, 2)), {name: rng.random(3000) for name in LETTERS}
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=limit):
            regress(X, f"~ {formula}", "a", data=data)
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()
