"""Simulated studies with a known truth."""

from .eeg import simulate_eeg
from .geometry import SimulatedGeometry, simulate_geometry
from .networks import SimulatedNetwork, simulate_network, simulate_var
from .regions import simulate_regions
from .scores import Scores, score
from .sources import SimulatedSources, simulate_sources
from .study import SimulatedStudy

__all__ = [
    "Scores",
    "SimulatedGeometry",
    "SimulatedNetwork",
    "SimulatedSources",
    "SimulatedStudy",
    "score",
    "simulate_eeg",
    "simulate_geometry",
    "simulate_network",
    "simulate_regions",
    "simulate_sources",
    "simulate_var",
]
