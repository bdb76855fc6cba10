from . import simulation
from .contrast import (
    permutation_cluster_1samp_test,
    permutation_cluster_test,
    spatio_temporal_cluster_1samp_test,
    spatio_temporal_cluster_test,
)
from .info import info_permutation_cluster_test
from .inputs.adjacency import make_adjacency
from .regression import regression_cluster_test
from .results.result import StatResult, read_result

__version__: str
__all__ = [
    "StatResult",
    "info_permutation_cluster_test",
    "make_adjacency",
    "permutation_cluster_1samp_test",
    "permutation_cluster_test",
    "read_result",
    "regression_cluster_test",
    "simulation",
    "spatio_temporal_cluster_1samp_test",
    "spatio_temporal_cluster_test",
]
