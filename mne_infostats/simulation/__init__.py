"""Simulated studies with a known truth."""

from .eeg import simulate_eeg
from .networks import SimulatedNetwork, simulate_network, simulate_var
from .regions import simulate_regions
from .scores import Scores, score
from .sources import SimulatedSources, simulate_sources
from .study import SimulatedStudy

__all__ = [
    "Scores",
    "SimulatedNetwork",
    "SimulatedSources",
    "SimulatedStudy",
    "score",
    "simulate_eeg",
    "simulate_network",
    "simulate_regions",
    "simulate_sources",
    "simulate_var",
]
