"""Simulated studies with a known truth."""

from .eeg import simulate_eeg
from .regions import simulate_regions
from .scores import Scores, score
from .study import SimulatedStudy

__all__ = ["Scores", "SimulatedStudy", "score", "simulate_eeg", "simulate_regions"]
