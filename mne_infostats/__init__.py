"""Group-level permutation statistics for M/EEG and intracranial data."""

from typing import TYPE_CHECKING

import lazy_loader

__version__ = "0.1.0"

if TYPE_CHECKING:
    from . import simulation as simulation
    from .info import info_permutation_cluster_test as info_permutation_cluster_test
    from .inputs.adjacency import make_adjacency as make_adjacency
    from .results.result import StatResult as StatResult
    from .results.result import read_result as read_result

# Numba, MNE and pandas load on first use, which keeps the import quick.
__getattr__, __dir__, __all__ = lazy_loader.attach(
    __name__,
    submodules=["simulation"],
    submod_attrs={
        "info": ["info_permutation_cluster_test"],
        "inputs.adjacency": ["make_adjacency"],
        "results.result": ["StatResult", "read_result"],
    },
)
