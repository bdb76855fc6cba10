"""The counts and the posterior of a prevalence."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Prevalence:
    """How many units show an effect, and the share of the population that would.

    Attributes
    ----------
    n_significant, n_tested : ndarray of int
        The units with a significant result, and those that were tested.
    estimate : ndarray
        The most probable prevalence, from 0 to 1; NaN where no unit was tested.
    low, high : ndarray
        The highest-density interval of its posterior.
    coords : dict of ndarray
        The names and values of these arrays' axes, as in a result.
    """

    n_significant: np.ndarray
    n_tested: np.ndarray
    estimate: np.ndarray
    low: np.ndarray
    high: np.ndarray
    coords: dict[str, np.ndarray]
