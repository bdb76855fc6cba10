"""A plan that shuffles whole stimuli, for a y that is a property of the stimulus.

Each stimulus evokes a response of its own, so its repetitions are alike, within a subject
and between subjects. If y has no effect, it is the stimuli that are exchangeable and not
the trials (Clark 1973). So one order of the stimuli serves all subjects, and every trial
takes the label that its subject has for the stimulus drawn.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .orders import Shuffles


class Quota(NamedTuple):
    """What one subject's labels must offer for a measure to be taken."""

    trials: np.ndarray
    """All the subject's trials."""
    counted: np.ndarray
    """Those that count: all, or one of each stimulus."""
    least: int
    """The number that each class needs, unless it was observed with fewer."""


class StimulusShuffles:
    """Orders of trials, in which trial ``i`` takes the label of its subject's ``draw[i]``.

    They are no permutations: where stimuli were repeated unequally, or some are missing,
    the classes change in size from draw to draw. A subject in whom a class would
    become too small keeps the observed labels in that draw, which only raises p.

    Parameters
    ----------
    stimuli : Shuffles
        The orders of the stimuli.
    items, subjects, classes : ndarray, shape (n_trials,)
        Each trial's stimulus, subject and class.
    sources : ndarray, shape (n_subjects, n_stimuli)
        The trial that gives each subject's label for each stimulus.
    quotas : list of Quota
        One for each subject.
    """

    def __init__(
        self,
        stimuli: Shuffles,
        items: np.ndarray,
        subjects: np.ndarray,
        classes: np.ndarray,
        sources: np.ndarray,
        quotas: Sequence[Quota],
    ) -> None:
        self.stimuli, self.items, self.n_distinct = stimuli, items, stimuli.n_distinct
        self._subjects, self._classes = subjects, classes
        self._sources, self._quotas = sources, quotas

    def observed(self) -> np.ndarray:
        """Return the order that changes nothing."""
        return np.arange(len(self.items))[np.newaxis]

    def sample(self, rng: np.random.Generator, n_draws: int) -> np.ndarray:
        """Return random orders."""
        return self._of_trials(self.stimuli.sample(rng, n_draws))

    def enumerate(self, index: np.ndarray) -> np.ndarray:
        """Return the distinct orders with these numbers."""
        return self._of_trials(self.stimuli.enumerate(index))

    def _of_trials(self, drawn: np.ndarray) -> np.ndarray:
        orders = self._sources[self._subjects, drawn[:, self.items]]
        for trials, counted, least in self._quotas:
            names, sizes = np.unique(self._classes[counted], return_counts=True)
            found = np.sum(
                self._classes[orders[:, counted], np.newaxis] == names, axis=1
            )
            too_small = (found < np.minimum(sizes, least)).any(axis=1)
            orders[np.ix_(too_small, trials)] = trials
        return orders
