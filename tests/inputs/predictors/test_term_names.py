"""A term's name finds that term, and never one whose name is merely alike."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_infostats as mis

pytestmark = pytest.mark.filterwarnings("ignore::mne_infostats.AssumptionWarning")

ALIKE = [
    ("cue type", "cuetype"),
    ("cue", "cue "),
    ("cue type", "cue  type"),
    ("cue type", "cue"),
    ("a-b", "a - b"),
    ("a:b", "b:a"),
]
QUICK = dict(n_permutations=50, rng=0)
COLUMNS = list("uuvv") * 12, list("xy") * 24
X = np.random.default_rng(0).normal(size=(48, 6))


def anova(formula, data, **options):
    data = dict(data, id=np.arange(48) // 4)
    return mis.anova_cluster_test(
        X, formula, data=data, subject="id", **options, **QUICK
    )


def regression(formula, term, data):
    return mis.regression_cluster_test(X, formula, term, data=data, **QUICK)


@pytest.mark.parametrize("names", ALIKE)
def test_terms_with_alike_names_keep_their_own_results(names, tmp_path):
    formula, data = (
        "~ `{}` + `{}`".format(*names),
        dict(zip(names, COLUMNS, strict=True)),
    )
    plain = dict(zip("pq", COLUMNS, strict=True))
    anova(formula, data).save(tmp_path / "a-stat.h5")
    saved, expected = mis.read_result(tmp_path / "a-stat.h5"), anova("~ p + q", plain)
    assert tuple(saved) == names
    for name, simple in zip(names, "pq", strict=True):
        beta = regression("~ p + q", simple, plain)
        for wanted in name, f"`{name}`":
            assert_allclose(saved[wanted].stat, expected[simple].stat)
            assert list(anova(formula, data, terms=wanted)) == [name]
            result = regression(formula, wanted, data)
            assert_allclose(result.stat, beta.stat)
            assert result.params["waveform_conditions"] == sorted(set(data[name]))
            assert result.params["column_meanings"] == beta.params["column_meanings"]


def test_a_name_without_its_space_is_found_only_if_no_term_fits_better():
    data = {"cue type": COLUMNS[0], "cuetype": COLUMNS[1]}
    for formula, name in (
        ("~ `cue type`", "`cue type`"),
        ("~ `cue type` + cuetype", "cuetype"),
    ):
        expected = regression(formula, name, data)
        assert_allclose(regression(formula, "cuetype", data).stat, expected.stat)
    both = anova("~ `cue type` + cuetype", data)
    assert both["cuetype"] is not both["cue type"]


@pytest.mark.parametrize("wanted", ["b : a", "`b`:C(a)", "C( a ):b"])
def test_spacing_quoting_and_order_do_not_matter(wanted):
    data = dict(zip("ab", COLUMNS, strict=True))
    assert anova("~ C(a) * b", data)[wanted].params["term"] == "C(a):b"
    assert regression("~ C(a) * b", wanted, data).params["columns"] == [
        "C(a)[T.v]:b[T.y]"
    ]


@pytest.mark.parametrize("third", [np.repeat(["m", "n"], 24), np.arange(48.0) // 4])
def test_a_column_named_like_an_interaction_is_another_term(third):
    data = dict(zip("ab", COLUMNS, strict=True)) | {"a:b": third, "c": third}
    result, expected = anova("~ a * b + `a:b`", data), anova("~ a * b + c", data)
    assert len(result) == 4
    assert_allclose(result["`a:b`"].stat, expected["c"].stat)
    assert_allclose(result["a:b"].stat, expected["a:b"].stat)


def test_two_columns_of_the_model_cannot_share_a_name(rng):
    data = dict(zip(["a", "b", "a:b"], rng.normal(size=(3, 48)), strict=True))
    with pytest.raises(ValueError, match="two columns the name 'a:b'"):
        regression("~ a * b + `a:b`", "a:b", data)
