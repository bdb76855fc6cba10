"""Names for the recordings, neighbours and tables that users pass."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal, Protocol, TypeAlias

import mne
import numpy as np
import pandas as pd
from mne.time_frequency import AverageTFR, EpochsSpectrum, EpochsTFR, Spectrum
from numpy.typing import ArrayLike
from scipy import sparse

from ..utils.types import FileName


class Container(Protocol):
    """A container of mne-connectivity, which is too slow to import for its type."""

    def __getattr__(self, name: str) -> Any:
        """Its members differ with its class."""


class LabelledArray(Protocol):
    """An ``xarray.DataArray``, which is too slow to import for its type."""

    @property
    def dims(self) -> tuple[Any, ...]:
        """The axes' names."""


class StudyLike(Protocol):
    """What ``read_study`` returns, which is built on these types."""

    @property
    def recordings(self) -> pd.DataFrame:
        """A row for each recording."""


SourceEstimate: TypeAlias = (
    mne.SourceEstimate
    | mne.VectorSourceEstimate
    | mne.VolSourceEstimate
    | mne.VolVectorSourceEstimate
    | mne.MixedSourceEstimate
    | mne.MixedVectorSourceEstimate
)
Average: TypeAlias = mne.Evoked | AverageTFR | Spectrum | SourceEstimate | Container
Observations: TypeAlias = (
    mne.BaseEpochs
    | EpochsTFR
    | EpochsSpectrum
    | Container
    | np.ndarray
    | LabelledArray
    | Iterable[Average | LabelledArray | np.ndarray | FileName]
)
Subject: TypeAlias = StudyLike | Observations | FileName | Callable[[], Observations]
Subjects: TypeAlias = Subject | Iterable[Subject]
TimeSeries: TypeAlias = (
    StudyLike
    | mne.BaseEpochs
    | FileName
    | np.ndarray
    | LabelledArray
    | Sequence[np.ndarray]
)
SignalNames: TypeAlias = Sequence[str | mne.Label] | None
ConnectivityEstimator: TypeAlias = Callable[[mne.BaseEpochs], Container]
Adjacency: TypeAlias = (
    sparse.sparray
    | sparse.spmatrix
    | np.ndarray
    | mne.SourceSpaces
    | Literal[False, "separate", "network"]
    | None
)
Table: TypeAlias = pd.DataFrame | Mapping[str, ArrayLike]
Tables: TypeAlias = Table | Sequence[Table] | None
