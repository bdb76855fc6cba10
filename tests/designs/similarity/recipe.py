"""How the common suite calls representational similarity analysis."""

import numpy as np
from common.canonical import ACTIVE, N_ITEMS
from common.recipes import Call, recipe

import mne_infostats as mis

SIZES = np.linspace(-2, 2, N_ITEMS)
MODELS = {
    "size": np.subtract.outer(SIZES, SIZES) ** 2,
    "odd": np.add.outer(range(N_ITEMS), range(N_ITEMS)) % 2,
}


def with_sizes(study):
    return study.with_signal("Pz", lambda t: SIZES[t.item.str[4:].astype(int)]).epochs


def finds_size(result):
    size = result["size"]
    time, channel = np.unravel_index(size.effect.argmax(), size.effect.shape)
    assert size.mask()[time, channel] and ACTIVE[time]
    assert size.mask()[ACTIVE, size.coords["space"].tolist().index("Pz")].all()


@recipe(mis.rsa_cluster_test, finds=finds_size)
def searchlight(study):
    return Call(with_sizes(study), "item", MODELS, searchlight=True, method="pearson")


@recipe(mis.rsa_cluster_test, finds=finds_size)
def both(study):
    options = dict(distance="euclidean", partial=True, differences=True, random="both")
    return Call(with_sizes(study), "item", MODELS, searchlight=True, **options)
