"""Separates the evoked response from trials, shape (n_trials, n_signals, n_times).

Trials less their mean sum to zero, so they are not independent, and the fewer they are
the smaller they get. A null that moves them one by one would differ from the data.
"""

import numpy as np


def without_evoked(data: np.ndarray) -> np.ndarray:
    """Return (x - mean) sqrt(n / (n - 1)), which has the variance of the trials' noise."""
    return (data - data.mean(axis=0)) * np.sqrt(len(data) / (len(data) - 1))


def typical_trial(data: np.ndarray) -> int:
    """Return the trial whose power about the mean is the median one."""
    power = np.mean((data - data.mean(axis=0)) ** 2, axis=2)
    return int(
        np.argsort((power / power.mean(axis=0).clip(1e-300)).sum(axis=1))[
            len(data) // 2
        ]
    )


def reflect(data: np.ndarray, pivot: int) -> np.ndarray:
    """Return x - (sqrt(n) mean + x[pivot]) / (sqrt(n) + 1), and -sqrt(n) mean at `pivot`.

    This reflection of Householder's is its own inverse. It gathers the evoked response in
    one trial, and leaves n - 1 uncorrelated ones with the noise of the originals. Each
    takes a share of the pivot, which should therefore be a `typical_trial`.
    """
    root, mean = np.sqrt(len(data)), data.mean(axis=0)
    reflected = data - (root * mean + data[pivot]) / (root + 1)
    reflected[pivot] = -root * mean
    return reflected


def free_trials(data: np.ndarray) -> np.ndarray:
    """Return n - 1 exchangeable trials that hold all but the evoked response."""
    pivot = typical_trial(data)
    return np.delete(reflect(data, pivot), pivot, axis=0)
