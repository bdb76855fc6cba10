from .analysis.group_matching import MatchedSources
from .analysis.group_network import GroupNetwork
from .analytic import analytic_test
from .directed import var_connectivity, var_estimator
from .graphs import graph_communities, graph_metrics
from .group import bayesian_group_connectivity, match_sources
from .information import info_connectivity
from .intervals import bootstrap_ci
from .model import VARModel, fit_var
from .pair_test import info_connectivity_test
from .resampling import baseline_test, condition_test, surrogate_test

__all__ = [
    "GroupNetwork",
    "MatchedSources",
    "VARModel",
    "analytic_test",
    "baseline_test",
    "bayesian_group_connectivity",
    "bootstrap_ci",
    "condition_test",
    "fit_var",
    "graph_communities",
    "graph_metrics",
    "info_connectivity",
    "info_connectivity_test",
    "match_sources",
    "surrogate_test",
    "var_connectivity",
    "var_estimator",
]
