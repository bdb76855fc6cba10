"""Simulated studies with a known truth."""

from .eeg import simulate_eeg
from .study import SimulatedStudy

__all__ = ["SimulatedStudy", "simulate_eeg"]
