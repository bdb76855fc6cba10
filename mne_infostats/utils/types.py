"""Names for what users pass. Each option's choices stand here, and nowhere else."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, Protocol, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

Tail = Literal[-1, 0, 1]
ClusterStat = Literal["mass", "extent", "height"]
Inference = Literal["auto", "rfx", "ffx"]
InformationInference = Literal[Inference, "combined"]
Exchange = Literal["within", "pooled", "shift"]
ExchangeWithin = Literal["within", "shift"]
RegionUnit = Literal["subject", "channel"]
NanPolicy = Literal["raise", "omit", "omit-samples"]
PredictorType = Literal["auto", "discrete", "continuous"]
MeasureName = Literal["gcmi", "pearson", "spearman", "dcor", "binned", "lda"]
Permute = Literal["residuals", "predictor", "signs"]
Coding = Literal["sum", "treatment", None]
OneSampleStat = Literal["t", "yuen"]
GroupStat = Literal["t", "welch", "yuen"]
OneSampleResampling = Literal["permutation", "bootstrap-t"]
GroupResampling = Literal["permutation", "bootstrap-t", "bootstrap-percentile"]
OutType = Literal["indices", "mask"]
CorrectionName = Literal[
    "auto", "cluster", "maxstat", "stepdown", "depth", "fdr", "bonferroni", None
]
ExtraCorrection = Literal["depth", "stepdown", "tdp"]
ContrastWeights = Mapping[str, Mapping[Any, float]] | None
EffectRange = tuple[float | None, float | None] | None
Polarity = Literal["positive", "negative", None]
LatencyMeasure = Literal["area", "peak"]
MapName = Literal["stat", "effect", "p"]
PlotKind = Literal[
    "auto",
    "sensors",
    "time-frequency",
    "regions",
    "sources",
    "decoding",
    "circle",
    "grid",
    "connectivity",
    "null",
    "values",
    "image",
    "effect",
    "waveforms",
    "topomap",
    "subjects",
]


class Learner(Protocol):
    """An estimator of scikit-learn."""

    def fit(self, X: Any, y: Any) -> Any:
        """Learn from some trials."""


class Splitter(Protocol):
    """A cross-validation splitter of scikit-learn."""

    def split(self, X: Any, y: Any, groups: Any) -> Any:
        """Yield the training and test trials of each fold."""


Rng: TypeAlias = int | np.random.Generator | np.random.RandomState | None
Verbose: TypeAlias = bool | str | int | None
FileName: TypeAlias = str | os.PathLike[str]
MemorySize: TypeAlias = float | str | None
NPermutations: TypeAlias = int | Literal["all"]
Threshold: TypeAlias = float | dict[str, float] | Literal["tfce"] | None
Picks: TypeAlias = str | Sequence[str] | Sequence[int] | np.ndarray | slice | None
Predictor: TypeAlias = str | Sequence[str] | ArrayLike | Sequence[ArrayLike] | None
MeasureChoice: TypeAlias = (
    MeasureName | Learner | Callable[[np.ndarray, np.ndarray], float]
)
Baseline: TypeAlias = tuple[float | None, float | None] | None
Corrections: TypeAlias = ExtraCorrection | Sequence[ExtraCorrection]
Folds: TypeAlias = int | Splitter
Scoring: TypeAlias = str | Callable[..., float] | None
Distance: TypeAlias = Literal["crossnobis", "correlation", "euclidean", "precomputed"]
SimilarityMethod: TypeAlias = Literal["spearman", "pearson"]
RandomFactors: TypeAlias = Literal["subjects", "both", "conditions"]
Searchlight: TypeAlias = bool | float | None
StatFunction: TypeAlias = Callable[..., np.ndarray]
RegionMap: TypeAlias = (
    Mapping[Any, Any] | Sequence[Any] | pd.DataFrame | os.PathLike[str]
)
Regions: TypeAlias = RegionMap | Sequence[RegionMap] | None
MinSubjects = int | Literal["majority"] | None
