"""How the common suite calls regression and the ANOVA."""

from common.recipes import Call, recipe

import mne_infostats as mis


@recipe(mis.regression_cluster_test, finds="reward")
def rfx(study):
    return Call(study.epochs, "~ reward + condition", "reward")


@recipe(mis.regression_cluster_test, finds="condition")
def ffx(study):
    return Call(study.epochs, "~ reward + condition", "condition", inference="ffx")


@recipe(mis.regression_cluster_test, finds="condition")
def items(study):
    return Call(study.epochs, "~ condition", "condition", items="item")


@recipe(mis.regression_cluster_test, finds="reward:group")
def two_levels(study):
    return Call(study.epochs, "~ reward * group", "reward:group")


@recipe(mis.regression_cluster_test, finds="reward")
def single(study):
    return Call(study.subject(), "~ reward", "reward")


@recipe(mis.regression_cluster_test, finds="score")
def between(study):
    return Call(study.averages(), "~ score", "score", data=study.participants)


@recipe(mis.anova_cluster_test, finds={"group": "group", "condition": "condition"})
def mixed(study):
    return Call(study.epochs, "~ group * condition")


@recipe(mis.anova_cluster_test, finds={"group": "group", "score": "score"})
def between_with_covariate(study):
    return Call(study.averages(), "~ group + score", data=study.participants)
