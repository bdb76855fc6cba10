"""How the common suite calls each subject's own test."""

from functools import wraps

from common.recipes import Call, recipe

import mne_infostats as mis


@wraps(mis.regression_cluster_test)  # The suite reads the options from the signature.
def regression_in_each(*args, **options):
    return mis.subject_tests(mis.regression_cluster_test, *args, **options)


@recipe(mis.subject_tests, finds="reward", through=regression_in_each)
def regression(study):
    return Call(study.epochs[:3], "~ reward", "reward")
