"""Forecasts power by simulating studies whose noise is correlated as a pilot's is.

A new subject is Σ g r over the pilot's standardised residual maps r, with independent
normal weights g, times the noise level of one of the pilot's subjects, plus the effect. It
has the variance 1 at every point, and the pilot's correlations between points. So the effect is
Cohen's d, and the pilot's own mean, which is noisy and often selected, plays no part.

All studies of a size have the same null distribution, so it is simulated once, and not
by permuting each study. Each study is then corrected by the engine's own rule.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial, reduce
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from ...engine.corrections.base import Correction
from ...engine.corrections.choice import point_corrections
from ...engine.inference import SINGLE_TOLERANCE
from ...engine.null import batches_of
from ...engine.points import ObservedMap
from ...engine.resamples import SignFlips
from ...utils.threads import checkpoint, map_anywhere
from ...utils.validation import check_count, check_share
from ..options import Options
from ..run import start
from .pilot import Pilot

_Z = 1.96  # of a 95% interval
_TILE_POINTS = 4096
_NULL, _EFFECT = 0, 1


def forecast_power(
    given: Any,
    effect: float,
    n_subjects: int | Sequence[int],
    where: Any,
    n_studies: int,
    alpha: float,
    options: Options,
) -> pd.DataFrame:
    """Run `power_curve`."""
    sizes = [check_count("n_subjects", n, 2) for n in np.ravel(n_subjects).tolist()]
    n_studies = check_count("n_studies", n_studies, 1)
    _check_options(effect, sizes, alpha, options)
    with start(options) as run:
        pilot = Pilot.read(given, run)
        inside = pilot.tested_among(where)
        plan = _Plan(pilot, _noise_basis(pilot), effect, inside, options)
        rows = [_row(n, plan.p_values(n, n_studies), alpha, options) for n in sizes]
    return pd.DataFrame(rows, columns=["n_subjects", "power", "low", "high"])


def _check_options(
    effect: Any, sizes: list[int], alpha: float, options: Options
) -> None:
    check_share("alpha", alpha)
    if not isinstance(effect, Real) or not np.isfinite(float(effect)):
        raise TypeError(f"effect must be one finite Cohen's d, got {effect!r}.")
    if not sizes:
        raise ValueError("n_subjects is empty. Pass sizes, such as [15, 30, 50].")
    if isinstance(options.n_permutations, str) or options.n_permutations * alpha < 1:
        raise ValueError(
            "n_permutations counts the studies that are simulated without an effect. For "
            f"alpha={alpha}, pass a number of at least {np.ceil(1 / alpha):.0f}."
        )


def _noise_basis(pilot: Pilot) -> np.ndarray:
    """Return rows with the residuals' correlations, but no more of them than points."""
    n, n_points = pilot.residuals.shape
    rows = np.linalg.qr(pilot.residuals, "r") if n > n_points else pilot.residuals
    return np.ascontiguousarray(rows, np.float32)


@dataclass(frozen=True)
class _Plan:
    """A planned study, whose size is still open."""

    pilot: Pilot
    basis: np.ndarray
    effect: float
    inside: np.ndarray
    """A mask of the tested points that have the effect."""
    options: Options

    @cached_property
    def rule(self) -> Correction:
        """The correction that the planned test would report."""
        single = self.pilot.scope.has_single_values
        return point_corrections()["maxstat"] if single else self.options.rule

    def p_values(self, n: int, n_studies: int) -> np.ndarray:
        """Return, for each simulated study, the smallest p-value where the effect lies."""
        rule, n_jobs = self.rule, self.options.n_jobs
        n_points, scope = len(self.inside), self.pilot.scope
        blank = ObservedMap(
            np.zeros(n_points),
            scope.points,
            self.options.tail,
            SINGLE_TOLERANCE,
            chance=0.0,
            **scope.parametric_null(stats.t(n - 1), self.options.tail == 0),
        )
        batches = batches_of(int(self.options.n_permutations), n_points)
        draw = partial(_Plan._null, n=n, blank=blank)
        null = reduce(rule.merge, list(map_anywhere(draw, self, batches, n_jobs)))
        judge = partial(_Plan._judged, n=n, blank=blank, null=null)
        batches = batches_of(n_studies + 1, n_points)
        return np.concatenate(list(map_anywhere(judge, self, batches, n_jobs)))

    def _null(self, batch: range, n: int, blank: ObservedMap) -> Any:
        maps = np.array([self._t_map(n, _NULL, number) for number in batch])
        return self.rule.reduce(maps, blank)

    def _judged(
        self, batch: range, n: int, blank: ObservedMap, null: Any
    ) -> list[float]:
        """As in a real test, each study is the first draw of its own null."""
        rule, found = self.rule, []
        for number in batch:
            observed = replace(blank, values=self._t_map(n, _EFFECT, number))
            summary = rule.merge(
                rule.reduce(observed.values[np.newaxis], observed), null
            )
            p = rule.finish(summary, observed, _no_rerun).arrays[f"p_{rule.name}"]
            found.append(p[self.inside].min())
        return found

    def _t_map(self, n: int, kind: int, number: int) -> np.ndarray:
        """Simulate one study, from the weights of its subjects."""
        checkpoint()
        seeds = np.random.SeedSequence(self.options.seed, spawn_key=(n, kind, number))
        rng = np.random.default_rng(seeds)
        own = rng.choice(self.pilot.scales, (n, 1)) * rng.standard_normal(
            (n, len(self.basis))
        )
        # Row 0 gives √n times the mean, and the others the residuals. Of many subjects, a
        # triangular factor keeps the same sums of squares in fewer rows.
        residuals = own - own.mean(axis=0)
        if n > len(self.basis):
            residuals = np.linalg.qr(residuals, "r")
        weights = np.vstack([own.mean(axis=0) * np.sqrt(n), residuals])
        weights, t = weights.astype(np.float32), np.empty(len(self.inside), np.float32)
        shift = np.float32(self.effect * np.sqrt(n) if kind == _EFFECT else 0)
        for first in range(0, len(t), _TILE_POINTS):
            tile = slice(first, first + _TILE_POINTS)
            values = weights @ self.basis[:, tile]
            variance = np.einsum("np,np->p", values[1:], values[1:]) / (n - 1)
            t[tile] = (values[0] + shift * self.inside[tile]) / np.sqrt(variance)
        return t


def _no_rerun(removed: np.ndarray) -> Any:
    raise TypeError("A forecast does not step down.")


def _row(n: int, p: np.ndarray, alpha: float, options: Options) -> tuple[Any, ...]:
    """Return the power, with an interval for the chance in both simulations."""
    if SignFlips(n, options.tail == 0).n_distinct * alpha < 1:
        return n, 0.0, 0.0, 0.0  # too few patterns of signs to reach alpha
    n_found = int(np.sum(p <= alpha))
    power = n_found / len(p)
    binomial = stats.binomtest(n_found, len(p)).proportion_ci(method="wilson")
    # The null is a sample too, so the level that it applies is only about alpha.
    slack = _Z * np.sqrt(alpha * (1 - alpha) / int(options.n_permutations))
    by_level = [np.mean(p <= alpha - slack), np.mean(p <= alpha + slack)]
    below, above = np.hypot(np.subtract(binomial, power), np.subtract(by_level, power))
    return n, power, max(power - below, 0.0), min(power + above, 1.0)
