"""Checks that no region averages the two kinds of haemoglobin, whose responses cancel."""

import numpy as np

from ..results.checks import Check
from .advice import failure, passing
from .evidence import Evidence, Survey, checker


@checker("haemoglobin", "survey")
def check_haemoglobin(evidence: Evidence) -> Check | None:
    """Fail if a region's signals, or their signed effects, are of both kinds."""
    assert evidence.survey is not None
    study = evidence.study
    averages = evidence.statistic is not None or study.channel_sets[0].mean
    if study.layout.element != "region" or not averages:
        return None
    if (region := evidence.survey.once(_mixed_region)) is None:
        return None
    return failure(
        "haemoglobin",
        f"The region {region!r} averages HbO with HbR. One falls when the other rises, so "
        "their responses cancel.",
        passing("{}, or give each kind its own regions.", picks="hbo"),
    )


def _mixed_region(survey: Survey) -> str | None:
    study = survey.study
    has = np.zeros((2, len(study.layout.space)), dtype=bool)
    for channel_set in study.channel_sets:
        if len(types := channel_set.signals.layout.channel_types):
            used = types[channel_set.members]
            for row, kind in zip(has, ("hbo", "hbr"), strict=True):
                row |= (used == kind).any(axis=1) & channel_set.present
    mixed = study.layout.space[has.all(axis=0)]
    return str(mixed[0]) if len(mixed) else None
