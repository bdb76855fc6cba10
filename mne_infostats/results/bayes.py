"""Bayes factors of t statistics, with a Cauchy prior on the standardised effect δ.

BF₁₀ is the density of the observed t averaged over the prior, over its density at δ = 0.
With the whole Cauchy it is the JZS Bayes factor (Rouder et al. 2009); with a part of it,
that of a directed or an interval hypothesis (Morey and Rouder 2011).

Write t = x / s. The numerator x is normal about λ = δ √n, and s² is χ² over its degrees
of freedom ν. That splits the double integral in two:

    h(x) = ∫ φ(x − λ) prior(λ) dλ        BF₁₀ = E[s h(t s)] / E[s φ(t s)]

Both are smooth in logarithms, so they are computed at some hundred knots and then
interpolated. A map of any size costs little more than its interpolation.
"""

from collections.abc import Callable
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from scipy import special
from scipy.interpolate import BarycentricInterpolator, CubicSpline

from ..utils.arrays import in_chunks, members

_LARGEST_T = 1e5  # beyond it, BF₁₀ is taken as there
_KNOT_STEP = 0.04
_NEGLIGIBLE = 32.0  # an integrand this far below its peak, in logarithms, adds nothing
_N_STEPS, _N_ZOOMS, _N_DEGREES = 48, 3, 9
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(96)


class Prior(NamedTuple):
    """A Cauchy distribution about 0, cut to the range from `low` to `high`."""

    scale: float
    low: float = -np.inf
    high: float = np.inf

    @classmethod
    def of_options(cls, scale: Any, interval: Any) -> "Prior":
        """Check the options `scale` and `interval`."""
        if not (isinstance(scale, Real) and 1e-4 <= float(scale) <= 1e4):
            raise ValueError(
                f"scale must be a positive size of Cohen's d, such as 0.707; got {scale!r}."
            )
        ends: Any = (None, None) if interval is None else interval
        if np.shape(ends) == (2,) and all(isinstance(x, Real | None) for x in ends):
            low = -np.inf if ends[0] is None else float(ends[0])
            high = np.inf if ends[1] is None else float(ends[1])
            if low < high:
                return cls(float(scale), low, high)
        raise ValueError(
            "interval must be (low, high) in units of Cohen's d, with low below high, such "
            f"as (0, None) for positive effects; got {interval!r}."
        )

    def times(self, factor: float) -> "Prior":
        """Return the prior of the effect times a positive number."""
        return Prior(*(factor * value for value in self))


def bayes_factors(
    t: np.ndarray, df: np.ndarray, n: np.ndarray, prior: Prior
) -> np.ndarray:
    """Return BF₁₀ of flat arrays, NaN where t is. t has the non-centrality δ √n."""
    logs, known = np.full(len(t), np.nan), np.flatnonzero(~np.isnan(t + df + n))
    for at in (known[rows] for rows in members(n[known]) if len(rows)):
        own = t[at].clip(-_LARGEST_T, _LARGEST_T)
        logs[at] = _interpolated(own, df[at], prior.times(np.sqrt(n[at[0]])))
    with np.errstate(over="ignore"):
        return np.exp(logs)


def _interpolated(t: np.ndarray, df: np.ndarray, prior: Prior) -> np.ndarray:
    """Return log BF₁₀ from a table over t and, as Welch's test needs, over ν."""
    knots = _knots(t.min() - 1, t.max() + 1, prior)
    reach = np.abs(knots).max() * _largest_s(df.min(), prior)
    x = _knots(-reach, reach, prior)
    log_h = CubicSpline(x, _log_numerator_density(x, prior))
    if np.ptp(df) < 1e-6:
        return CubicSpline(knots, _log_factors(knots, df[0], log_h, prior))(t)
    # Chebyshev's nodes in log ν, through which one polynomial fits evenly.
    ends, log_df = np.log([df.min(), df.max()]), np.log(df)
    cosines = np.cos(np.linspace(0, np.pi, _N_DEGREES))
    nodes = ends.mean() + np.ptp(ends) / 2 * cosines
    table = [_log_factors(knots, nu, log_h, prior) for nu in np.exp(nodes)]
    spline = CubicSpline(knots, np.transpose(table))
    weights = BarycentricInterpolator(nodes, np.eye(_N_DEGREES), wi=_lobatto_weights())
    return in_chunks(
        lambda rows: np.einsum("pk,pk->p", spline(t[rows]), weights(log_df[rows])),
        np.arange(len(t)),
        _N_DEGREES,
    )


def _lobatto_weights() -> np.ndarray:
    """SciPy would compute these in a random order, and so with random rounding."""
    weights = (-1.0) ** np.arange(_N_DEGREES)
    weights[[0, -1]] /= 2
    return weights


def _knots(low: float, high: float, prior: Prior) -> np.ndarray:
    """Space knots by their distance from where the curves bend: 0 and the prior's ends."""
    bends = np.array([x for x in (0, prior.low, prior.high) if np.isfinite(x)])
    knots = [low]
    while knots[-1] < high:
        knots.append(knots[-1] + _KNOT_STEP * (2 + np.abs(knots[-1] - bends).min()))
    return np.array(knots)


def _log_numerator_density(x: np.ndarray, prior: Prior) -> np.ndarray:
    """Return log h(x) + log √(2π). With λ = scale · sinh w, a narrow prior is smooth too."""
    scale, low, high = prior
    nearest = x.clip(low, high)
    distance = np.abs(x - nearest)
    # Beyond this reach from the nearest λ, φ has fallen by a negligible factor.
    reach = 2 * _NEGLIGIBLE / (distance + np.sqrt(distance**2 + 2 * _NEGLIGIBLE))
    start, stop = (
        np.arcsinh((nearest + side * reach).clip(low, high) / scale) for side in (-1, 1)
    )
    half = np.maximum((stop - start) / 2, 1e-300)
    w = (start + half)[:, np.newaxis] + half[:, np.newaxis] * _NODES
    logs = -((x[:, np.newaxis] - scale * np.sinh(w)) ** 2) / 2 - np.log(np.cosh(w))
    mass = np.arctan(high / scale) - np.arctan(low / scale)
    return special.logsumexp(logs, axis=1, b=_WEIGHTS) + np.log(half / mass)


def _largest_s(df: float, prior: Prior) -> float:
    """Bound s from above. A prior far from 0 can draw s beyond its usual range."""
    least = abs(np.clip(0, prior.low, prior.high))
    return float(1 + (10 + least) / np.sqrt(df))


def _log_factors(
    t: np.ndarray, df: float, log_h: Callable[[np.ndarray], np.ndarray], prior: Prior
) -> np.ndarray:
    """Return log BF₁₀, by the trapezoid rule in u = log s, zoomed in on each peak."""
    shrunk = -np.log1p(t**2 / df) / 2  # where the integrand peaks under the null
    start = shrunk - 10 / np.sqrt(df) - _NEGLIGIBLE / (df + 1)
    stop, rows = np.full(len(t), np.log(_largest_s(df, prior))), np.arange(len(t))
    for n_steps in [_N_STEPS] * (_N_ZOOMS - 1) + [2 * _N_STEPS]:
        u = np.linspace(start, stop, n_steps + 1, axis=1)
        s = np.exp(u)
        logs = (df + 1) * u - df * s**2 / 2 + log_h(t[:, np.newaxis] * s)
        matters = logs > logs.max(axis=1, keepdims=True) - _NEGLIGIBLE
        start = u[rows, np.maximum(matters.argmax(axis=1) - 1, 0)]
        stop = u[
            rows, np.minimum(n_steps + 1 - matters[:, ::-1].argmax(axis=1), n_steps)
        ]
    # With φ in place of h, the integral is a gamma function.
    shape = (df + 1) / 2
    null = special.gammaln(shape) - np.log(2) - shape * np.log((df + t**2) / 2)
    return special.logsumexp(logs, axis=1) + np.log(u[:, 1] - u[:, 0]) - null
