"""Slow, direct versions of the statistics, written from their definitions."""

import numpy as np
from scipy import interpolate, sparse, special, stats


def scores(x):
    x = np.reshape(x, (len(x), -1))
    return stats.norm.ppf(stats.rankdata(x, axis=0) / (len(x) + 1))


def entropy(x, df=None):
    """Bias-corrected Gaussian entropy in bits, less a constant per dimension."""
    df = len(x) - 1 if df is None else df
    x = x - x.mean(axis=0)
    bias = sum(
        special.digamma((df - i) / 2) + np.log(2 / df) for i in range(x.shape[1])
    )
    return (np.linalg.slogdet(x.T @ x / df)[1] - bias) / (2 * np.log(2))


def gaussian_mi(x, y, df=None):
    return entropy(x, df) + entropy(y, df) - entropy(np.hstack([x, y]), df)


def class_mi(x, y):
    smallest = np.unique(y, return_counts=True)[1].min()
    most_tied = max(np.unique(column, return_counts=True)[1].max() for column in x.T)
    if stats.hypergeom(len(x), most_tied, smallest).pmf(smallest) > 1e-5:
        return gaussian_mi(x, 1.0 * (y[:, None] == np.unique(y)[1:]))  # one variance
    return entropy(x) - sum(np.mean(y == c) * entropy(x[y == c]) for c in np.unique(y))


def gcmi(x, y, discrete=False):
    return class_mi(scores(x), y) if discrete else gaussian_mi(scores(x), scores(y))


def gcmi_given_levels(x, y, z, discrete=False):
    return sum(np.mean(z == v) * gcmi(x[z == v], y[z == v], discrete) for v in set(z))


def gcmi_given_spline(x, y_columns, z):
    z = scores(z)[:, 0]
    knots = np.r_[[z.min()] * 4, np.quantile(z, [0.25, 0.5, 0.75]), [z.max()] * 4]
    basis = interpolate.BSpline.design_matrix(z, knots, 3).toarray()
    x, y = (v - basis @ np.linalg.lstsq(basis, v)[0] for v in (scores(x), y_columns))
    return gaussian_mi(x, y, len(z) - basis.shape[1])


def components(active, links):
    points = np.flatnonzero(active)
    labels = sparse.csgraph.connected_components(links[np.ix_(points, points)])[1]
    return [points[labels == label] for label in np.unique(labels)]


def signs(tail):
    return (1, -1) if tail == 0 else (tail,)


def clusters(values, links, threshold, tail, spatial=None, min_neighbors=0):
    found = []
    for sign in signs(tail):
        active = sign * values > threshold
        while min_neighbors:
            kept = active & (spatial.astype(int) @ active >= min_neighbors)
            if np.array_equal(kept, active):
                break
            active = kept
        found += components(active, links)
    return found


def exact_tfce(values, links, tail):
    result = np.zeros(len(values))
    for sign in signs(tail):
        levels = np.unique(np.r_[0, np.maximum(sign * values, 0)])
        for low, high in zip(levels[:-1], levels[1:], strict=True):
            for points in components(sign * values > low, links):
                result[points] += len(points) ** 0.5 * (high**3 - low**3) / 3
    return result


def stepped_tfce(values, links, tail, start, step, e_power, h_power):
    result, previous = np.zeros(len(values)), 0
    for height in np.arange(start, np.abs(values).max(), step):
        for points in clusters(values, links, height, tail):
            result[points] += (
                len(points) ** e_power * height**h_power * (height - previous)
            )
        previous = height
    return result
