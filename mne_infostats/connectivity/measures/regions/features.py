"""Reduces each edge's course over frequency and time to a few numbers."""

import numpy as np
from scipy.interpolate import BSpline

_N_SPLINES = 10
_N_FEATURES = 6
_DEGREE = 3


def spline_basis(n_points: int) -> np.ndarray:
    """Return orthonormal columns that span cubic splines over the points of an axis.

    Knots are even in the points' numbers, so they follow logarithmic frequencies too.
    """
    if n_points <= _N_SPLINES:
        return np.eye(n_points)
    knots = np.pad(np.linspace(0, 1, _N_SPLINES - _DEGREE + 1), _DEGREE, mode="edge")
    splines = BSpline.design_matrix(np.linspace(0, 1, n_points), knots, _DEGREE)
    return np.linalg.qr(splines.toarray())[0]


def edge_features(
    values: np.ndarray, turned: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """Return a mask of the usable edges, and their features (n_usable, n_features).

    `values` are (n_edges[, n_freqs][, n_times]). `turned` are those of the reversed
    edges, for a measure that changes sign. Features are the leading principal
    components of the spline coefficients, each with a mean square of 1, so that the
    priors hold in any unit.
    """
    finite = np.isfinite(values)
    # A point that most edges lack is dropped. An edge that lacks any other is not used.
    points = 2 * finite.sum(axis=0) > len(values)
    usable = (finite | ~points).all(axis=tuple(range(1, values.ndim)))
    if not usable.any():
        return usable, np.empty((0, 1))
    if turned is None:
        courses = np.where(points, values[usable], 0)
        courses -= np.median(courses, axis=0)
    else:  # centred so that reversing an edge negates it, also if chance is not 0
        courses = np.where(points, values[usable] - turned[usable], 0)
    if not courses.any():
        return np.zeros_like(usable), np.empty((0, 1))
    courses /= np.abs(courses).max()
    for n_points in values.shape[1:]:
        courses = np.tensordot(courses, spline_basis(n_points), (1, 0))
    scores, sizes, _ = np.linalg.svd(courses.reshape(len(courses), -1), False)
    scores = scores[:, : min(_N_FEATURES, np.sum(sizes > 1e-5 * sizes[0]))]
    # A component's sign is arbitrary. Fix it, so that rounding cannot change a run.
    signs = np.sign(scores[np.abs(scores).argmax(axis=0), range(scores.shape[1])])
    return usable, np.ascontiguousarray(scores * signs * np.sqrt(len(scores)))
