"""How the common suite calls the comparison of latencies."""

from common.canonical import DELAY, RESPONSE
from common.recipes import Call, recipe

import mne_infostats as mis


def the_delay(later):
    assert 0 < later.low < DELAY < later.high and later.p <= 0.05


@recipe(mis.compare_latencies, finds=the_delay)
def paired(study):
    late, early = (study.averages(condition=c) for c in ("target", "standard"))
    return Call(late, early, picks=RESPONSE, tmin=0)
