"""Counts who has each channel, so that a result does not overstate its sample."""

import numpy as np

from ..inputs.subjects.loaded import LoadedStudy


def count_present(study: LoadedStudy, by_trial: bool = False) -> list[int] | None:
    """Return the subjects, or trials, that have each channel or edge; None if all do."""
    if study.layout.element == "region" or study.present.all():
        return None
    has = study.subjects_present
    weights = np.diff(study.bounds) if by_trial else np.ones(len(has), int)
    return (weights @ has).tolist()


def count_pairs(study: LoadedStudy) -> list[int] | None:
    """Return the pairs of channels that each edge between regions has in all subjects."""
    if study.regions is None:
        return None
    return [
        sum(len(own.get(seed, ())) * len(own.get(target, ())) for own in study.regions)
        for seed, target in study.layout.space
    ]
