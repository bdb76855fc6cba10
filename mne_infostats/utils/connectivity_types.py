"""Names for what users pass to the functions of connectivity."""

from typing import Literal, TypeAlias

from numpy.typing import ArrayLike

PerTrialMethod = Literal["gcmi", "partial_gcmi", "pearson", "covgc"]
PairMethod = Literal["ii", "redundancy", "synergy", "fit"]
TestedPairMethod = Literal["te", PairMethod]
InfoMethod = Literal[PerTrialMethod, TestedPairMethod]
VARMethod = Literal[
    "pdc",
    "gpdc",
    "rpdc",
    "dtf",
    "ffdtf",
    "ddtf",
    "coh",
    "imcoh",
    "pcoh",
    "ggc",
    "cgc",
    "psd",
]
AnalyticMethod = Literal["pdc", "dtf", "rpdc"]
Criterion = Literal["aic", "bic", "hq", "fpe"]
Solver = Literal["ols", "ridge", "vieira-morf"]
Surrogate = Literal["trials", "phase", "shift", "reverse"]
GraphMetric = Literal[
    "efficiency", "modularity", "assortativity", "strength", "global_efficiency"
]
EdgeIndices: TypeAlias = tuple[ArrayLike, ArrayLike] | None
