from . import connectivity, simulation
from .anova import anova_cluster_test
from .contrast import (
    permutation_cluster_1samp_test,
    permutation_cluster_test,
    spatio_temporal_cluster_1samp_test,
    spatio_temporal_cluster_test,
)
from .decoding import decoding_cluster_test
from .difference import info_difference_test
from .info import info_permutation_cluster_test
from .inputs.space.adjacency import make_adjacency
from .inputs.subjects.study import Study, read_study
from .inputs.tables.reader import read_table
from .latency import compare_latencies
from .population import bayesian_prevalence, prevalence, subject_tests
from .posthoc import posthoc_cluster_test
from .power import plot_power_curve, power_curve
from .regression import regression_cluster_test
from .results.latency import LatencyDifference
from .results.prevalence import Prevalence
from .results.result import StatResult
from .results.result_set import AnovaResult, ResultSet, read_result
from .rsa import rsa_cluster_test
from .scores import scores_cluster_test
from .utils.messages import AssumptionWarning

__version__: str
__all__ = [
    "AnovaResult",
    "AssumptionWarning",
    "LatencyDifference",
    "Prevalence",
    "ResultSet",
    "StatResult",
    "Study",
    "anova_cluster_test",
    "bayesian_prevalence",
    "compare_latencies",
    "connectivity",
    "decoding_cluster_test",
    "info_difference_test",
    "info_permutation_cluster_test",
    "make_adjacency",
    "permutation_cluster_1samp_test",
    "permutation_cluster_test",
    "plot_power_curve",
    "posthoc_cluster_test",
    "power_curve",
    "prevalence",
    "read_result",
    "read_study",
    "read_table",
    "regression_cluster_test",
    "rsa_cluster_test",
    "scores_cluster_test",
    "simulation",
    "spatio_temporal_cluster_1samp_test",
    "spatio_temporal_cluster_test",
    "subject_tests",
]
