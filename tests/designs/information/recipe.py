"""How the common suite calls the tests of information."""

from common.recipes import Call, recipe

import mne_infostats as mis


@recipe(mis.info_permutation_cluster_test, finds="reward")
def rfx(study):
    return Call(study.epochs, "reward")


@recipe(mis.info_permutation_cluster_test, finds="condition")
def ffx(study):
    return Call(study.epochs, "condition", z="reward", inference="ffx")


@recipe(mis.info_permutation_cluster_test, finds="reward")
def single(study):
    return Call(study.subject(), "reward")


@recipe(mis.info_permutation_cluster_test, finds="score")
def between(study):
    return Call(study.averages(), "score", data=study.participants)


@recipe(mis.info_permutation_cluster_test, finds="reward")
def majority_in_two_stages(study):
    return Call(study.epochs, "reward", min_subjects="majority", n_shuffles=32)


@recipe(mis.info_difference_test, finds="reward:condition")
def conditions(study):
    return Call(study.epochs, "reward", condition="condition")


@recipe(mis.info_difference_test, finds="reward:group")
def groups(study):
    return Call(study.epochs, "reward", groups="group")
