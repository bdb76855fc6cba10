"""Plants each violation of connectivity in its tests, and follows the advice as given."""

from unittest import mock

import pytest

from common.connectivity_violations import TRANSFER, VIOLATIONS, study_of
from common.exemptions import OF_ONE_RECORDING, matches
from common.recipes import Call, all_recipes
from mne_infostats import connectivity
from mne_infostats.results import checks

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
RECIPES = [r for r in all_recipes() if matches(r.name, [*OF_ONE_RECORDING, TRANSFER])]


def with_model(call, model):
    """Hand options to `fit_var`, or to the `var_estimator` among the arguments."""
    if not model or call.takes("delays"):
        return call
    if call.takes("order"):
        return call.replace(**model)
    estimator = connectivity.var_estimator("pdc", [2, 10, 20], **model)
    return call.replace(*(estimator if callable(arg) else arg for arg in call.args))


def failures(call):
    """A result drops its checks' mends, so catch them on their way into it."""
    with mock.patch.object(checks, "_record", wraps=checks._record) as record:
        call.run(**dict(n_permutations=20) if call.takes("n_permutations") else {})
    seen = [each.args[0] for each in record.call_args_list]
    return {c.name: c for c in reversed(seen) if not c.passed}


def in_surrogate_test(call, model):
    other = Call(call.recordings[0], connectivity.var_estimator("pdc", [10], **model))
    other.function = connectivity.surrogate_test
    return other


def follow(mend, call, violation, recipe):
    if mend.of_model:
        model = (violation.model or {}) | mend.options
        if "solver" in model and recipe.test is connectivity.analytic_test:
            return in_surrogate_test(call, model)
        return with_model(call, model)
    if mend.change:
        return violation.changes[mend.change](call)
    if mend.function == "surrogate_test" != recipe.test.__name__:
        call = in_surrogate_test(call, violation.model)
    return call.replace(**mend.options)


@pytest.mark.slow
@pytest.mark.parametrize("name", VIOLATIONS)
def test_each_violation_is_flagged_and_its_advice_mends_it(name, subtests):
    violation = VIOLATIONS[name]
    study = study_of(violation.signal, violation.n_trials)
    recipes = [r for r in RECIPES if matches(r.name, violation.tests)]
    assert recipes
    for recipe in recipes:
        with subtests.test(recipe.name):
            call = violation.plant(with_model(recipe.call(study), violation.model))
            failed = failures(call)
            check = failed.get(violation.check)
            assert check, f"Only these failed: {list(failed)}"
            left = failures(follow(check.mend, call, violation, recipe))
            assert set(left) <= set(failed) - {check.name}, f"After {check.advice}"
