"""How the common suite calls the contrasts of a factor."""

from common.recipes import Call, recipe

import mne_infostats as mis


@recipe(mis.posthoc_cluster_test, finds="condition")
def pairs(study):
    return Call(study.epochs, "~ group * condition", "condition")


@recipe(mis.posthoc_cluster_test, finds="group")
def between_with_covariate(study):
    return Call(study.averages(), "~ group + score", "group", data=study.participants)
