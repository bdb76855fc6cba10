"""Plants every violation in every test, and follows the advice as it is given.

A new test is covered once it has a recipe. `DOES_NOT_APPLY` says what a test must be like
for a violation not to concern it; in every other test, the check has to fail.
"""

import inspect
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import mne
import numpy as np
import pandas as pd
import pytest

import mne_infostats as mis
from common import connectivity_violations
from common.exemptions import OF_ONE_RECORDING, matches
from common.outcomes import members
from common.recipes import Call, all_recipes
from common.violations import VIOLATIONS, sound
from mne_infostats import checks
from mne_infostats.checks.evidence import Evidence
from mne_infostats.checks.run import AFTER_THE_NULL, BEFORE_THE_NULL, run_checks
from mne_infostats.designs import run

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
RECIPES = all_recipes()
ALL_VIOLATIONS = [*VIOLATIONS.values(), *connectivity_violations.VIOLATIONS.values()]
# These meet most of the checks, and run in ``make test``. The others are slow tests.
QUICK = {
    "info_permutation_cluster_test.rfx",
    "permutation_cluster_1samp_test.sign_flips",
    "regression_cluster_test.rfx",
}
# The recipes of RSA add one geometry to every subject, which their own check rightly sees.
OF_A_PLANTED_GEOMETRY = {"shared geometry"}


class _Checked(Exception):
    """Ends a test before its null, which no check needs."""


def checked(call, to_the_end):
    """Return the evidence of each of a call's problems, their failed checks, and the outcome."""
    evidence, failed, outcome, announce = [], {}, None, run.announce

    def note_evidence(found, checkers):
        evidence.extend([found] if checkers is BEFORE_THE_NULL else [])
        return run_checks(found, checkers)

    def note_checks(checks, known=()):
        failed.update({c.name: c for c in checks if c and not c.passed})
        if not to_the_end:
            raise _Checked
        return announce(checks, known)

    with (
        mock.patch.multiple(run, run_checks=note_evidence, announce=note_checks),
        suppress(_Checked),
    ):
        outcome = call.run()
    return evidence, failed, outcome


class Test(NamedTuple):
    """One problem of a recipe, on sound data."""

    __test__ = False
    name: str
    call: Call
    evidence: Evidence | None
    outcome: object

    @property
    def has_trials(self):
        return isinstance(self.call.recordings[0], mne.BaseEpochs)

    @property
    def is_one_subject(self):
        return len(self.evidence.study.subjects) == 1 or self.evidence.sizes is not None

    @property
    def moves_trials(self):
        return self.has_trials and self.evidence.null != "flips"


@cache
def described(recipe):
    evidence, failed, outcome = checked(call := sound(recipe), to_the_end=True)
    assert set(failed) <= OF_A_PLANTED_GEOMETRY
    return [Test(recipe.name, call, one, outcome) for one in evidence or [None]]


class Reason(NamedTuple):
    violations: list[str]
    holds: Callable[[Test], bool]
    why: str


def lacks(option):
    return lambda test: not test.call.takes(option)


OF_ANY_NULL = ["copies", "p as threshold", "few draws"]
OF_RSA = ["shared geometry", "few conditions", "uneven repeats"]
OF_PREDICTORS = [
    "drift",
    "two halves",
    "ordered folds",
    "trend",
    "items' own effects",
    "repeats",
    "unequal *",
    "twins",
]
DOES_NOT_APPLY = [
    Reason(
        ["*"],
        lambda t: matches(t.name, ["analytic_test.*", "compare_latencies.*"]),
        "They draw no null of maps. The first has the checks of its model.",
    ),
    Reason(
        [name for name in VIOLATIONS if name not in OF_ANY_NULL],
        lambda t: matches(t.name, OF_ONE_RECORDING),
        "Their statistic is no function of single trials; test_connectivity_checks.py has theirs.",
    ),
    Reason(
        [name for name in VIOLATIONS if name not in OF_ANY_NULL],
        lambda t: matches(t.name, ["scores_cluster_test.*"]),
        "It sees each subject's scores, and neither the signals nor the design behind them.",
    ),
    Reason(
        OF_PREDICTORS,
        lambda t: t.evidence.predictor is None,
        "There is no predictor for anything to follow.",
    ),
    Reason(
        [
            "drift",
            "two halves",
            "trend",
            "items' own effects",
            "repeats",
            "twins",
            "several people",
        ],
        lambda t: not t.has_trials,
        "Averages have no order, and name neither stimuli nor people.",
    ),
    Reason(
        ["trend", "items' own effects", "twins"],
        lambda t: t.is_one_subject,
        "The violation is something that subjects share.",
    ),
    Reason(
        ["several people"],
        lambda t: matches(t.name, ["subject_tests.*"]),
        "It refuses a recording of several people.",
    ),
    Reason(
        ["twins", "skew"],
        lambda t: matches(t.name, ["rsa_cluster_test.*"]),
        "They are planted in a mean response, which is no distance between conditions.",
    ),
    Reason(
        ["several people"],
        lambda t: matches(t.name, ["rsa_cluster_test.searchlight"]),
        "Each of those people has too few repeats for a cross-validated distance.",
    ),
    Reason(
        ["other names"],
        lambda t: lacks("participants")(t) or not t.has_trials or t.is_one_subject,
        "It joins no table to subjects who have names.",
    ),
    Reason(
        ["narrow range"],
        lambda t: t.evidence.estimates is None,
        "It does not average the subjects' least-squares estimates.",
    ),
    Reason(
        ["outlying subject"],
        lambda t: t.evidence.term != "score" or t.evidence.null != "shuffles",
        "One subject makes an effect only with an extreme predictor, a statistic without "
        "ranks, and a null that takes the subject's noise away from that predictor.",
    ),
    Reason(
        ["drift", "two halves", "ordered folds", "repeats", "unequal noise"],
        lambda t: t.evidence.null == "flips",
        "A null that flips whole subjects assumes nothing about their trials.",
    ),
    Reason(
        ["trend", "twins"],
        lambda t: t.moves_trials,
        "Each subject's trials are shuffled on their own. A trend fails as a drift there.",
    ),
    Reason(
        ["trend", "items' own effects"],
        lambda t: t.evidence.between_groups,
        "What all subjects share cancels between the two sides.",
    ),
    Reason(
        ["items' own effects", "repeats"],
        lambda t: "items" in t.call.options,
        "The test allows for the items.",
    ),
    Reason(
        ["few items"],
        lambda t: "items" not in t.call.options or t.evidence.null != "flips",
        "It estimates no variance of items.",
    ),
    Reason(
        ["other unit"],
        lambda t: matches(t.name, ["subject_tests.*"]),
        "No subject is compared with another.",
    ),
    Reason(
        ["other unit"],
        lambda t: t.has_trials and t.evidence.statistic is None,
        "Each subject's signals are normalised.",
    ),
    Reason(
        ["both haemoglobins"],
        lambda t: lacks("roi")(t) or (t.has_trials and t.evidence.statistic is None),
        "It averages no channels, or a measure that has no sign.",
    ),
    Reason(
        ["unequal counts"],
        lambda t: t.has_trials and lacks("equalize")(t),
        "It takes single trials, and compares no biased estimates.",
    ),
    Reason(
        ["scores", "log ratios", "edge in a correction"],
        lambda t: t.evidence.against is None,
        "A bias that all rows share cancels in a comparison.",
    ),
    Reason(
        ["edge in the baseline", "ratios against baseline"],
        lambda t: lacks("baseline")(t) or not t.has_trials,
        "It does not compare trials with their baseline.",
    ),
    Reason(
        ["small group"],
        lambda t: t.evidence.groups is None or not np.ptp(t.evidence.groups),
        "It flips no residuals in groups of subjects.",
    ),
    Reason(
        ["unequal noise"],
        lambda t: t.evidence.statistic != "pooled" or t.evidence.null != "shuffles",
        "It does not assume one variance; to a measure of information, variance is an effect.",
    ),
    Reason(
        ["skew"],
        lambda t: (
            t.evidence.maps is None or t.evidence.bootstrap or t.evidence.between_groups
        ),
        "It does not flip the signs of one map about a mean of 0.",
    ),
    Reason(
        ["noisy condition", "unpaired null"],
        lambda t: lacks("paired")(t) or t.has_trials,
        "It takes no list of conditions with a row for each subject.",
    ),
    Reason(
        ["two halves"],
        lambda t: not t.is_one_subject,
        "With several subjects it is the violation drift, or trend.",
    ),
    Reason(
        ["ordered folds"],
        lambda t: lacks("cv")(t) or lacks("y")(t) or not t.has_trials,
        "It cross-validates no model of classes over trials.",
    ),
    Reason(
        ["few subjects"],
        lambda t: t.is_one_subject or t.evidence.null not in ("flips", "conditions"),
        "Its null moves trials, or many rows, and so has enough draws with any subjects.",
    ),
    Reason(
        ["rare channel"],
        lambda t: t.is_one_subject or t.evidence.null != "flips" or not t.has_trials,
        "Every place has the same draws.",
    ),
    Reason(
        ["rare channel"],
        lambda t: matches(t.name, ["info_difference_test.groups"]),
        "It leaves such a place out, and warns of that.",
    ),
    Reason(["percentages"], lacks("popmean"), "It is not told the level of chance."),
    Reason(
        ["group of five"],
        lambda t: not matches(t.name, ["posthoc_cluster_test.pairs"]),
        "It tests no contrast within one group of several.",
    ),
    Reason(OF_RSA, lacks("models"), "It compares no distances with a model."),
    Reason(
        ["shared geometry"],
        lambda t: "random" in t.call.options,
        "The test allows for the conditions.",
    ),
    Reason(
        ["few conditions"],
        lambda t: "random" not in t.call.options,
        "It relabels no conditions.",
    ),
    Reason(["small bootstrap"], lacks("resampling"), "It has no bootstrap."),
    Reason(
        ["simple effect"],
        lambda t: lacks("coding")(t) or not t.has_trials,
        "It has no interaction whose meaning depends on a coding.",
    ),
    Reason(
        ["tail of F"],
        lambda t: not t.evidence.is_f or lacks("tail")(t),
        "It has a direction, or no tail.",
    ),
    Reason(
        ["p as threshold"],
        lambda t: all("chance" in r.params for r in members(t.outcome).values()),
        "The statistic is a measure in its own unit, which may well be that small.",
    ),
]


def follow(mend, call, violation, recipe):
    """Return the call that a mend asks for."""
    if mend.change:
        change = violation.changes[mend.change]
        return change(recipe, mend.subjects) if mend.subjects else change(recipe)
    if mend.function not in (None, call.function.__name__):
        call = in_other_test(getattr(mis, mend.function), call)
    arguments = named_arguments(call) | mend.options
    followed = Call(**arguments)
    followed.function = call.function
    return followed


def named_arguments(call):
    names = inspect.signature(call.function).parameters
    return dict(zip(names, call.args, strict=False)) | call.options


def in_other_test(function, call):
    """Ask the same question of a test that takes a formula, as its user would."""
    given = named_arguments(call)
    X, term = given.pop("X"), given.get("y") or "condition"
    if call.takes("paired") and isinstance(X[0], list):
        X = [
            mne.EpochsArray(
                [evoked.data for evoked in own],
                own[0].info,
                metadata=pd.DataFrame({"condition": list("abc")}),
            )
            for own in zip(*X, strict=True)
        ]
    elif call.takes("paired"):
        joined = mne.concatenate_epochs(X)
        X = joined[np.argsort(joined.metadata.trial.to_numpy())]
    takes = inspect.signature(function).parameters
    options = dict(formula=f"~ {term}", term=term) | given
    other = Call(
        X, **{k: v for k, v in options.items() if k in takes and k != "inference"}
    )
    other.function = function
    return other


def failures(call, recipe, violation):
    needs_result = violation.check in {checker.name for checker in AFTER_THE_NULL}
    return checked(call, needs_result or len(described(recipe)) > 1)[1]


def cases():
    for recipe in RECIPES:
        marks = [] if recipe.name in QUICK else [pytest.mark.slow]
        yield pytest.param(recipe, id=recipe.name, marks=marks)


def is_excused(name, test):
    if test.evidence and VIOLATIONS[name].check in test.evidence.skip:
        return True  # the design gives its own reason
    return any(matches(name, r.violations) and r.holds(test) for r in DOES_NOT_APPLY)


def applying(recipe):
    tests = described(recipe)
    return [name for name in VIOLATIONS if not all(is_excused(name, t) for t in tests)]


@pytest.mark.parametrize("recipe", list(cases()))
def test_each_violation_is_flagged_and_its_advice_mends_it(recipe, subtests):
    for name in applying(recipe):
        with subtests.test(name):
            violation = VIOLATIONS[name]
            failed = failures(call := violation.plant(recipe), recipe, violation)
            check = failed.get(violation.check) or failed.get(violation.or_check)
            assert check, f"Only these failed: {list(failed)}"
            followed = follow(check.mend, call, violation, recipe)
            left = failures(followed, recipe, violation)
            assert set(left) <= {violation.uncovers, *OF_A_PLANTED_GEOMETRY}, (
                f"After {check.advice} {list(left)} fail."
            )


def test_every_check_has_a_violation():
    assert {recipe.name for recipe in RECIPES} >= QUICK
    planted = [violation.check for violation in ALL_VIOLATIONS]
    assert named_in_checks("checker", "failure") <= set(planted)


def test_every_advised_change_is_made():
    made = {change for violation in ALL_VIOLATIONS for change in violation.changes}
    assert named_in_checks("changing") <= made


def named_in_checks(*functions):
    """Return the names that the checks' source passes first to these functions."""
    names = set()
    for path in Path(checks.__file__).parent.rglob("*.py"):
        source = path.read_text(encoding="utf-8")
        names.update(re.findall(rf'\b(?:{"|".join(functions)})\(\s*"([^"]+)"', source))
        if "failure" in functions:
            names.update(re.findall(r'^_NAME = "(.+)"', source, re.MULTILINE))
    return names


@pytest.mark.slow
def test_every_violation_concerns_some_test():
    assert {name for recipe in RECIPES for name in applying(recipe)} == set(VIOLATIONS)
