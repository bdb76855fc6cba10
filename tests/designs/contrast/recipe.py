"""How the common suite calls the four tests of ``mne.stats``."""

import mne
from common.recipes import Call, recipe

import mne_infostats as mis


def by_condition(study):
    return [study.averages(condition=level) for level in ("target", "standard")]


def by_group(study):
    return [study.averages(group=level) for level in ("patient", "control")]


def differences(study):
    pairs = zip(*by_condition(study), strict=True)
    return [mne.combine_evoked(list(pair), [1, -1]) for pair in pairs]


@recipe(mis.permutation_cluster_test, finds="group")
def groups(study):
    return Call(by_group(study))


@recipe(mis.permutation_cluster_test, finds="condition")
def single(study):
    trials = study.subject()
    return Call([trials["condition == 'target'"], trials["condition != 'target'"]])


@recipe(mis.spatio_temporal_cluster_test, finds="condition")
def paired(study):
    return Call(by_condition(study), paired=True, stat_fun="t")


@recipe(mis.permutation_cluster_1samp_test, finds="condition")
def sign_flips(study):
    return Call(differences(study))


@recipe(mis.spatio_temporal_cluster_1samp_test, finds="condition")
def trimmed(study):
    return Call(differences(study), stat_fun="yuen")


@recipe(mis.spatio_temporal_cluster_1samp_test, finds="group")
def single_bootstrap(study):
    trials = study.pick("Fz", "Cz", "C3").subject()
    return Call(trials, resampling="bootstrap-t", n_permutations=800)
