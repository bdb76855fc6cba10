"""What a measure of information offers to the test."""

from typing import Protocol

import numpy as np

from ..engine.group import Estimator
from .design import Design


class Measure(Protocol):
    """A measure of dependence between signals and a predictor."""

    name: str
    label: str
    """What figures call the measure."""
    unit: str

    def normalize(self, values: np.ndarray) -> np.ndarray:
        """Put float64 signals, shape (..., n_trials), on the measure's own scale.

        This never sees the predictor, so it runs as soon as a subject is loaded,
        and only its output is kept.
        """

    def check(self, design: Design, n_features: int, owner: str) -> None:
        """Raise an error that names `owner` if its trials cannot be measured."""

    def prepare(self, signals: np.ndarray, design: Design) -> Estimator:
        """Take over normalised signals, shape (n_rows, n_features, n_trials)."""
