"""The option ``items=`` of tests that shuffle: which stimuli may be exchanged, and how."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..engine.orders import Shuffles
from ..engine.stimuli import Quota, StimulusShuffles
from ..measures.information.design import Design
from ..measures.ranks import standard_scores
from ..utils.arrays import in_chunks, joint_codes, members

_CLASSES_BY_VALUE = 2


def stimulus_shuffles(
    design: Design, items: np.ndarray, least: int = 1, count_stimuli: bool = False
) -> StimulusShuffles:
    """Return the shuffles of whole stimuli.

    `design` is of all trials, with subjects as its groups, and `items` codes their stimuli
    from 0. A class needs `least` trials in a subject or, with `count_stimuli`, stimuli.
    """
    subjects, first = design.groups, _firsts(items)
    check_stimulus_properties(design, items)
    alone = np.zeros(len(first), np.intp)
    of_stimuli = replace(design.take(first), groups=alone, folds=alone)
    blocks = joint_codes(of_stimuli.exchangeable(), _sets_of(subjects, items)[1])
    sources = _label_sources(design, items, of_stimuli.strata)
    stimuli = Shuffles(blocks, joint_codes(*design.labels()[sources]))
    if stimuli.n_distinct == 1:
        raise ValueError(
            "No shuffle of whole stimuli changes y: it is constant among those that may be "
            "exchanged (within blocks, and among stimuli alike in z). Use larger blocks."
        )
    quotas = [
        Quota(own, own[_firsts(items[own])] if count_stimuli else own, least)
        for own in members(subjects)
    ]
    return StimulusShuffles(stimuli, items, subjects, _classes(design), sources, quotas)


def shares_stimuli(subjects: np.ndarray, items: np.ndarray) -> bool:
    """Whether any stimulus was seen by two subjects, who must then be shuffled alike."""
    return len(np.unique(_sets_of(subjects, items)[0])) <= subjects.max()


def _firsts(codes: np.ndarray) -> np.ndarray:
    return np.unique(codes, return_index=True)[1]


def _classes(design: Design) -> np.ndarray:
    """Code the classes within strata. A number with just two values has classes too."""
    values = [y for y in design.y.T if len(np.unique(y)) <= _CLASSES_BY_VALUE]
    return joint_codes(design.strata, design.classes, *values)


def check_stimulus_properties(design: Design, items: np.ndarray) -> None:
    """Refuse predictors that are not properties of the stimulus."""
    cells, first = joint_codes(design.groups, items), _firsts(items)
    labels = joint_codes(design.classes, *design.y.T)
    if joint_codes(cells, labels).max() > cells.max():
        raise ValueError(
            "items shuffles whole stimuli, but y differs between a subject's trials of one "
            "stimulus. If each stimulus occurs in several conditions, use "
            "regression_cluster_test with items."
        )
    covariates = joint_codes(design.strata, *design.z.T)
    for name, codes in (("z", covariates), ("blocks", design.blocks)):
        if np.any(codes != codes[first][items]):
            raise ValueError(
                f"items shuffles whole stimuli, so {name} must have one value for each "
                f"stimulus, in all subjects. Leave out {name}, or use "
                "regression_cluster_test with items."
            )


def has_stimulus_properties(design: Design, items: np.ndarray) -> bool:
    """Whether `check_stimulus_properties` would pass."""
    try:
        check_stimulus_properties(design, items)
    except ValueError:
        return False
    return True


def _sets_of(subjects: np.ndarray, items: np.ndarray) -> list[np.ndarray]:
    """Code the subjects, and the stimuli, that are linked by who saw what."""
    n_subjects = subjects.max() + 1
    size = n_subjects + items.max() + 1
    links = (np.ones(len(items)), (subjects, n_subjects + items))
    codes = connected_components(sparse.coo_array(links, (size, size)), False)[1]
    return np.split(codes, [n_subjects])


def _label_sources(design: Design, items: np.ndarray, strata: np.ndarray) -> np.ndarray:
    """Return the trial that gives each subject's label for each stimulus.

    For one that a subject lacks, it is a trial of the stimulus that the other subjects
    label most alike. That holds whether labels are shared, counterbalanced or rated.
    """
    sources = np.full((design.groups.max() + 1, items.max() + 1), -1)
    sources[design.groups, items] = np.arange(len(items))
    if (seen := sources >= 0).all():
        return sources
    indicators = design.classes[:, np.newaxis] == np.unique(design.classes)
    labels = np.hstack([standard_scores(design.y.T).T, indicators])
    distances = _distances(labels[sources] * seen[..., np.newaxis], seen, strata)
    for own, has in zip(sources, seen, strict=True):
        if not has.all():
            own[~has] = own[has][_nearest(distances, has)]
    return sources


_Distances = Callable[[np.ndarray, np.ndarray], np.ndarray]


def _nearest(distances: _Distances, has: np.ndarray) -> np.ndarray:
    lacking, present = np.flatnonzero(~has), np.flatnonzero(has)
    return in_chunks(
        lambda rows: distances(lacking[rows], present).argmin(axis=1),
        np.arange(len(lacking)),
        len(present),
    )


def _distances(labels: np.ndarray, seen: np.ndarray, strata: np.ndarray) -> _Distances:
    """Compare stimuli by their labels' mean squared difference, in those who saw both."""
    squares, weights = np.sum(labels**2, axis=-1), seen.astype(float)
    flat = labels.transpose(0, 2, 1).reshape(-1, seen.shape[1])
    far = 4 * squares.max() + 1  # beyond any real distance

    def between(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        n_both = weights[:, a].T @ weights[:, b]
        sums = squares[:, a].T @ weights[:, b] + weights[:, a].T @ squares[:, b]
        sums -= 2 * flat[:, a].T @ flat[:, b]
        means = np.where(n_both > 0, sums / np.maximum(n_both, 1), far)
        return means + 2 * far * (strata[a, np.newaxis] != strata[b])

    return between
