"""Forecasts power by simulating studies whose noise is correlated as a pilot's is.

A new subject is drawn from a simulated population (`population.py`), and gets a random sign,
the noise level of one of the pilot's subjects, and the effect. The noise has the variance 1
at every point. So the effect is Cohen's d, and the pilot's own mean, which is noisy and often
selected, plays no part.

A permutation null follows its sample: it is wider where the subjects happen to be alike. One
null for all studies would make the curve too steep, and one for each is too slow. But noise is
symmetric, so a sample's noise with other signs is another study, as likely as the first, and
with nearly the same null. So about √n_studies samples are drawn, and each is permuted once for
its √n_studies studies. Each study is then corrected by the engine's own rule.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial, reduce
from math import ceil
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
from .population import population

_TINY = 1e-12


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
        noise = population(pilot, np.random.default_rng(options.seed))
        plan = _Plan(pilot, noise, effect, inside, options)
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
            f"To reach alpha={alpha}, n_permutations must be a number of at least "
            f"{np.ceil(1 / alpha):.0f}."
        )


@dataclass(frozen=True)
class _Plan:
    """A planned study, whose size is still open."""

    pilot: Pilot
    noise: np.ndarray
    """The population, shape (n_subjects, n_tested)."""
    effect: float
    inside: np.ndarray
    """A mask of the tested points that have the effect."""
    options: Options

    @cached_property
    def rule(self) -> Correction:
        """The correction that the planned test would report."""
        single = self.pilot.scope.has_single_values
        return point_corrections()["maxstat"] if single else self.options.rule

    def p_values(self, n: int, n_studies: int) -> list[np.ndarray]:
        """Return each sample's studies, as their smallest p-values where the effect lies."""
        n_points, scope = len(self.inside), self.pilot.scope
        blank = ObservedMap(
            np.zeros(n_points),
            scope.points,
            self.options.tail,
            SINGLE_TOLERANCE,
            chance=0.0,
            **scope.parametric_null(stats.t(n - 1), self.options.tail == 0),
        )
        samples = np.array_split(np.arange(n_studies), ceil(n_studies**0.5))
        judge = partial(_Plan._judged, n=n, blank=blank)
        return list(map_anywhere(judge, self, samples, self.options.n_jobs))

    def _judged(self, studies: np.ndarray, n: int, blank: ObservedMap) -> np.ndarray:
        """Simulate the studies of one sample of subjects."""
        seeds = np.random.SeedSequence(self.options.seed, spawn_key=(n, studies[0]))
        rng, shift = np.random.default_rng(seeds), self.effect * self.inside
        drawn = rng.choice(len(self.noise), n, replace=n > len(self.noise))
        noise = self.noise[drawn] * rng.choice(self.pilot.scales, (n, 1))
        null = self._null(noise + shift, blank, rng)
        found, squares = [], np.mean(noise**2, axis=0)
        for signs in _signs(rng, len(studies), n):
            checkpoint()
            mean = signs @ noise / n
            variance = squares - mean**2
            t = (mean + shift) / np.sqrt(np.maximum(variance, _TINY) / (n - 1))
            observed = replace(blank, values=t.astype(np.float32))
            found.append(self._least_p(observed, null))
        return np.array(found)

    def _null(
        self, data: np.ndarray, blank: ObservedMap, rng: np.random.Generator
    ) -> Any:
        """Flip the signs of data (n_subjects, n_tested), as the planned test would."""
        n, summaries = len(data), []
        unit = (data / np.sqrt(n * np.sum(data**2, axis=0))).astype(np.float32)
        for batch in batches_of(int(self.options.n_permutations), data.shape[1]):
            checkpoint()
            # With r, the cosine between the signs and the data, t = r √((n − 1) / (1 − r²)).
            r = _signs(rng, len(batch), n) @ unit
            rest = np.abs(1 - r * r) + _TINY
            r *= (n - 1) ** 0.5
            r /= np.sqrt(rest, out=rest)
            summaries.append(self.rule.reduce(r, blank))
        return reduce(self.rule.merge, summaries)

    def _least_p(self, observed: ObservedMap, null: Any) -> float:
        """As in a real test, the study is the first draw of its own null."""
        rule = self.rule
        summary = rule.merge(rule.reduce(observed.values[np.newaxis], observed), null)
        p = rule.finish(summary, observed, _no_rerun).arrays[f"p_{rule.name}"]
        return float(p[self.inside].min())


def _signs(rng: np.random.Generator, n_draws: int, n: int) -> np.ndarray:
    return rng.choice(np.array([-1, 1], np.float32), (n_draws, n))


def _no_rerun(removed: np.ndarray) -> Any:
    raise TypeError("A forecast does not step down.")


def _row(
    n: int, p: list[np.ndarray], alpha: float, options: Options
) -> tuple[Any, ...]:
    """Return the power, with a 95% interval for the chance in the simulation."""
    if SignFlips(n, options.tail == 0).n_distinct * alpha < 1:
        return n, 0.0, 0.0, 0.0  # too few patterns of signs to reach alpha
    found = np.concatenate(p) <= alpha
    power, size = float(found.mean()), float(len(found))
    # The studies of a sample are alike, so they count as fewer (Korn and Graubard 1998).
    spread = np.var([np.mean(own <= alpha) for own in p]) / max(len(p) - 1, 1)
    size = min(size, power * (1 - power) / spread) if spread > _TINY else size
    hits, misses = power * size, (1 - power) * size
    low = stats.beta.ppf(0.025, hits, misses + 1) if hits else 0.0
    high = stats.beta.ppf(0.975, hits + 1, misses) if misses else 1.0
    return n, power, low, high
