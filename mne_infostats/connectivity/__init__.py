"""Connectivity in the containers of mne-connectivity, and its statistics."""

from .analytic import analytic_test
from .directed import var_connectivity, var_estimator
from .graphs import graph_communities, graph_metrics
from .information import info_connectivity
from .intervals import bootstrap_ci
from .model import VARModel, fit_var
from .pair_test import info_connectivity_test
from .resampling import baseline_test, condition_test, surrogate_test

__all__ = [
    "VARModel",
    "analytic_test",
    "baseline_test",
    "bootstrap_ci",
    "condition_test",
    "fit_var",
    "graph_communities",
    "graph_metrics",
    "info_connectivity",
    "info_connectivity_test",
    "surrogate_test",
    "var_connectivity",
    "var_estimator",
]
