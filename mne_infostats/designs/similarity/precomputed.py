"""Distances that users computed themselves."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ...checks.evidence import Survey
from ...inputs.predictors.matrices import Matrix, label_text
from ...inputs.space.coverage import exclusion_mask
from ...inputs.space.layout import Layout, check_alike
from ...results.description import SubjectSample
from ...utils.messages import listing
from ..group_model import GroupModel
from ..options import Options
from ..scope import Scope

_OF_SIGNALS = ("data", "subject", "participants", "picks", "fmin", "fmax")


class PrecomputedSource:
    """A `Source` of matrices, of the shape ([n_times,] n_conditions, n_conditions) each."""

    counts: np.ndarray | None = None
    survey: Survey | None = None
    n_folds = blocks = None

    def __init__(self, X: Any, options: Options, models: Mapping[str, Matrix]) -> None:
        subjects = _subjects(X)
        self.names = [f"subject {k}" for k in range(len(subjects))]
        matrices = [
            Matrix.read(given, f"The matrix of {name}")
            for given, name in zip(subjects, self.names, strict=True)
        ]
        layouts = list(map(_layout, subjects, matrices))
        for layout, name in zip(layouts, self.names, strict=True):
            check_alike(layout, name, layouts[0], self.names[0])
        layout, kept = _cropped(layouts[0], options)
        self.conditions = _conditions(matrices, models)
        matrices[0].warn_of_similarities(may_be_negative=True)
        self._values = [np.atleast_2d(m.pairs(self.conditions))[kept] for m in matrices]
        self.pairs = np.array([~np.isnan(own).all(axis=0) for own in self._values])
        excluded = exclusion_mask(options.exclude, layout.shape)
        self.scope = Scope.connect(
            options, layout, options.selection, ~excluded, excluded
        )

    def chunks(self, n_points: int) -> Iterator[np.ndarray]:
        """Split the tested points."""
        points = np.flatnonzero(self.scope.tested)
        yield from np.split(points, range(n_points, len(points), n_points))

    def distances(self, subject: int, points: np.ndarray) -> np.ndarray:
        """Return (n_points, n_pairs)."""
        return self._values[subject][points]

    def sample(self, model: GroupModel) -> SubjectSample:
        """Describe the subjects, who have one observation each."""
        return SubjectSample(
            inference=model.inference,
            exchange=model.exchange,
            unit=model.unit,
            n_subjects=len(self.names),
            n_trials=[1] * len(self.names),
            n_omitted=0,
        )


def _subjects(X: Any) -> list[Any]:
    if isinstance(X, list | tuple):
        if not X:
            raise ValueError("X is empty. Pass at least one subject.")
        return list(X)
    first = getattr(X, "dims", ("",))[0]
    if np.ndim(X) == 3 and first not in ("time", "subject"):
        raise ValueError(
            f"X has the shape {np.shape(X)}, whose first axis could be subjects or times. "
            "Pass list(X) for a matrix of each subject, or [X] for one subject over time."
        )
    return list(X) if np.ndim(X) == 4 or first == "subject" else [X]


def _layout(given: Any, matrix: Matrix) -> Layout:
    values, dims = matrix.values, getattr(given, "dims", ("time",))
    if values.ndim == 2:
        return Layout("array", {"space": np.array(["the matrix"])}, element="region")
    if values.ndim > 3 or dims[0] != "time":
        raise ValueError(
            f"{matrix.name} must have the axes ([time,] condition, condition), but has "
            f"{getattr(given, 'dims', values.shape)}."
        )
    times = getattr(given, "coords", {}).get("time")
    known = np.arange(len(values)) if times is None else np.array(times, float)
    return Layout("array", {"time": known})


def _cropped(layout: Layout, options: Options) -> tuple[Layout, Any]:
    """Apply `tmin` and `tmax`, and refuse the options that select among signals."""
    has_times = layout.has_values("time")
    names = _OF_SIGNALS if has_times else (*_OF_SIGNALS, "tmin", "tmax")
    if given := [name for name in names if getattr(options, name) is not None]:
        raise ValueError(
            f'With distance="precomputed", {listing(given)} cannot be applied. Select '
            "among the matrices yourself, or pass DataArrays with a coordinate time."
        )
    if not has_times:
        return layout, slice(None)
    times = layout.coords["time"]
    low = -np.inf if options.tmin is None else options.tmin
    high = np.inf if options.tmax is None else options.tmax
    kept = (times >= low - 1e-9) & (times <= high + 1e-9)
    if not kept.any():
        raise ValueError(f"No time lies between tmin={low} and tmax={high}.")
    return Layout("array", {"time": times[kept]}), kept


def _conditions(matrices: Sequence[Matrix], models: Mapping[str, Matrix]) -> list[str]:
    """Take the matrices' own labels, or else the models', or else numbers."""
    labels = [matrix.labels for matrix in matrices if matrix.labels is not None]
    if len(labels) == len(matrices):
        return _sorted({label for own in labels for label in own})
    sizes = [matrix.values.shape[-1] for matrix in matrices]
    if labels or np.ptp(sizes):
        raise ValueError(
            f"The subjects' matrices have {listing(sizes)} rows. Label all by condition, "
            "or give all the same rows, with NaN where a subject lacks a condition."
        )
    for model in (model for model in models.values() if model.labels is not None):
        own = list(map(label_text, model.labels or []))
        if len(own) != sizes[0] or own != _sorted(model.labels):
            raise ValueError(
                f"{model.name} is labelled, but the subjects' matrices are not, so it must "
                f"have their {sizes[0]} rows, in sorted order. Label the subjects' too; or, "
                "if all have the same order, pass model.to_numpy()."
            )
        return own
    return list(map(str, range(sizes[0])))


def _sorted(labels: Any) -> list[str]:
    has_text = any(isinstance(label, str) for label in labels)
    ordered = sorted(labels, key=label_text if has_text else None)
    return list(dict.fromkeys(map(label_text, ordered)))
