"""Reports what is significant: as a paragraph for a paper, and as rows of a table."""

from collections.abc import Sequence

import numpy as np

from ...engine.corrections.tdp import calibrated_step, lower_bound
from ...inputs.space.layout import Layout
from ...utils.messages import plural
from ..checks import failure_text
from ..effect_sizes import cohens_d
from ..findings import Finding, findings, judges_clusters
from ..parts import Parts
from ..polarity import split_by_polarity
from ..precision import stat_with_df
from ..pvalues import correct, correction_title, resolve
from .cells import cell_sentences
from .correction import members
from .values import SingleValues
from .wording import (
    INPUT_UNITS,
    Unit,
    count_places,
    hemispheres,
    joined,
    kinds_of,
    number,
    p_text,
    place_name,
    point_name,
    signal_unit,
    span_text,
)

_MOST_NAMES = 6


class Outcome:
    """A result under one correction, at one level of significance."""

    def __init__(self, parts: Parts, alpha: float, correction: str | None) -> None:
        self.parts, self.alpha = parts, alpha
        self.layout, self.arrays, self.description = parts
        self.correction = resolve(correction, self.description)
        self.title = correction_title(correction, self.description)
        self.whole = judges_clusters(self.description, correction)
        self.p = correct(self.arrays, self.description, correction, alpha)
        self.found = findings(parts, self.p, alpha, self.whole)
        self.noun = "cluster" if self.whole else "set"
        self.kinds = kinds_of(self.layout)
        self.values = None
        """The report of each point, if they are single values."""
        if self.description.single_values and not self.whole:
            self.values = SingleValues(parts, alpha, correction)

    @property
    def count(self) -> str:
        """Say how much is significant, without a full stop."""
        level = f"p ≤ {self.alpha:g}"
        if self.whole and not len(self.arrays["cluster_pv"]):
            return "No cluster formed, so none was significant"
        if not self.found:
            smallest = p_text(float(np.nanmin(self.p)), self.alpha)
            what = "cluster" if self.whole else "point"
            return f"No {what} was significant at {level} ({self.title}; smallest {smallest})"
        if self.whole:
            n, total = (
                len(self.found),
                plural(len(self.arrays["cluster_pv"]), "cluster"),
            )
        else:
            n = int(np.sum(self.p <= self.alpha))
            total = plural(int(np.sum(~np.isnan(self.p))), "point")
        sets = "" if self.whole else f", in {plural(len(self.found), 'set')}"
        verb = "was" if n == 1 else "were"
        return f"Of {total}, {n:,} {verb} significant at {level} ({self.title}){sets}"

    def p_label(self, finding: Finding) -> str:
        """Give a p-value, and say whose it is."""
        whose = "cluster" if self.whole else "smallest"
        return f"{whose} {p_text(finding.p, self.alpha)}"

    def kind(self, finding: Finding) -> str:
        """Return the channel type at a finding's peak."""
        return str(self.kinds[finding.peak % len(self.kinds)])

    def extent(self, finding: Finding) -> dict[str, str]:
        """Return what a finding spans along each axis."""
        places = np.unravel_index(finding.points, self.layout.shape)
        return {
            dim: _places(self.layout, np.unique(at))
            if dim == "space"
            else span_text(self.layout, dim, at)
            for dim, at in zip(self.layout.dims, places, strict=True)
        }

    def peak_place(self, finding: Finding) -> str:
        """Say where a finding's statistic is the most extreme."""
        point = list(map(int, np.unravel_index(finding.peak, self.layout.shape)))
        return point_name(self.layout, point, self.layout.dims)

    def peak_value(self, finding: Finding) -> str:
        """Give the statistic at a finding's peak."""
        unit = Unit(1.0, self.description.quantities.stat_unit)
        return unit.text(self.arrays["stat"].flat[finding.peak])

    def split_by_polarity(self, finding: Finding) -> tuple[np.ndarray, np.ndarray]:
        """Return a finding's points whose effect goes the peak's way, and the others."""
        return split_by_polarity(self.parts, self.kinds, finding.points, finding.peak)

    def sizes(self, finding: Finding, points: np.ndarray) -> list[dict[str, str]]:
        """Return each contrast's ``mean`` at some points, its ``direction`` and ``d``."""
        method, kind = self.description.method, self.kind(finding)
        effects = self.arrays["effect"].reshape(-1, self.arrays["stat"].size)[:, points]
        mixed = np.any(self.kinds[finding.points % len(self.kinds)] != kind)
        where = f" at its {kind} channels" if mixed else ""
        cluster, found = self._cluster_averaged_over(finding, points), []
        for column, values in enumerate(effects):
            unit = self.parts.effect_unit(kind, column)
            sizes = {"mean": unit.text(values.mean()) + where}
            if method.reference:
                excess = values.mean() - method.reference
                side = "below" if excess < 0 else "above"
                sizes["mean"] += (
                    f", which is {unit.text(abs(excess))} {side} the reference"
                )
            if meaning := method.direction(column):
                sizes["direction"] = meaning
            if np.isfinite(d := cohens_d(self.parts, points, column, cluster)):
                sizes["d"] = number(d)
            found.append(sizes)
        if last := method.implied_direction:
            mean = unit.text(-effects.mean(axis=1).sum()) + where
            found.append({"mean": mean, "direction": last})
        return found

    def _cluster_averaged_over(
        self, finding: Finding, points: np.ndarray
    ) -> int | None:
        """Return a finding's cluster, if the result's means of it are over these points."""
        if finding.cluster < 0 or finding.peak not in points:
            return None
        if self.whole or np.sum(self.arrays["labels"] == finding.cluster) == len(
            finding.points
        ):
            return finding.cluster
        return None

    def true_percent(self, finding: Finding) -> int | None:
        """Return the share of points that have an effect, at least, if it was asked for."""
        if "tdp_p" not in self.arrays:
            return None
        p = self.arrays["tdp_p"].ravel()[finding.points]
        bound = lower_bound(p, calibrated_step(self.arrays, self.alpha))
        return 100 * bound // len(p)  # a lower bound is rounded down


def _places(layout: Layout, places: np.ndarray) -> str:
    text = count_places(layout, places)
    if layout.kind in ("surface", "mixed"):
        sides = dict.fromkeys(hemispheres(layout)[places])
        names = (
            "the volume" if side == "volume" else f"the {side} hemisphere"
            for side in sides
        )
        return f"{text} in {joined(names)}"
    if layout.named_space and len(places) <= _MOST_NAMES:
        return f"{text} ({', '.join(place_name(layout, k) for k in places)})"
    return text


def results_paragraphs(
    results: Sequence[Parts], alpha: float, correction: str | None
) -> list[str]:
    """Return a paragraph for each result, and one on what holds for all if there are several."""
    outcomes = [Outcome(parts, alpha, correction) for parts in results]
    paragraphs = [" ".join(_sentences(outcome)) for outcome in outcomes]
    closing = _caveats(outcomes[0]) if any(o.found for o in outcomes) else []
    if (first := outcomes[0]).values:
        closing = first.values.closing()
    elif first.description.family and first.correction:
        closing.insert(
            0, f"The p-values are corrected over {members(first.description)}."
        )
    failed = [c.name for o in outcomes for c in o.description.failed_checks]
    closing += map(failure_text, dict.fromkeys(failed))
    if len(paragraphs) == 1:
        return [" ".join([*paragraphs, *closing])]
    return [*paragraphs, " ".join(closing)] if closing else paragraphs


def _sentences(outcome: Outcome) -> list[str]:
    method = outcome.description.method
    question = method.question(outcome.layout, outcome.description)
    sentences = [f"We tested {method.adjustment.qualified(question)}."]
    if outcome.values:
        sentences += outcome.values.sentences()
    else:
        sentences.append(f"{outcome.count}.")
        for rank, finding in enumerate(outcome.found, 1):
            sentences += _report(outcome, finding, rank)
    claim = method.claim(outcome.description)
    return [*sentences, claim] if claim else sentences


def _report(outcome: Outcome, finding: Finding, rank: int) -> list[str]:
    description = outcome.description
    facts = [outcome.p_label(finding), plural(len(finding.points), "point")]
    score = description.resampled.cluster_stat if description.resampled else "extent"
    if outcome.whole and score != "extent":
        value = number(outcome.arrays["cluster_stats"][finding.cluster])
        facts.insert(1, f"{score} = {value}")
    sentences = [
        f"{outcome.noun.capitalize()} {rank} ({', '.join(facts)}) "
        f"{_reach(outcome, finding)}, and peaked at "
        f"{outcome.peak_place(finding)} ({stat_with_df(outcome.parts, finding.peak)} = "
        f"{outcome.peak_value(finding)}).",
        *_effects(outcome, finding),
        *cell_sentences(
            outcome.parts, finding.peak, outcome.kind(finding), "At its peak the"
        ),
    ]
    if (percent := outcome.true_percent(finding)) is not None:
        sentences.append(_true_discoveries(percent, outcome.alpha))
    return sentences


def _true_discoveries(percent: int, alpha: float) -> str:
    level = f"{100 * (1 - alpha):g}% confidence"
    if percent == 0:
        return f"Not even 1% of its points can be said with {level} to have an effect."
    share = "all" if percent == 100 else f"at least {percent}%"
    return f"With {level}, {share} of its points have an effect."


def _reach(outcome: Outcome, finding: Finding) -> str:
    """One time or frequency is a place; "spanned 230 ms" would read as a duration."""
    layout, extent = outcome.layout, outcome.extent(finding)
    places = zip(
        layout.dims, np.unravel_index(finding.points, layout.shape), strict=True
    )
    single = [
        extent.pop(dim) for dim, at in places if dim != "space" and not np.ptp(at)
    ]
    phrases = [f"lay at {joined(single)}"] if single else []
    phrases += [f"spanned {joined(extent.values())}"] if extent else []
    return ", ".join(phrases)


def _effects(outcome: Outcome, finding: Finding) -> list[str]:
    leading, opposite = outcome.split_by_polarity(finding)
    if not len(opposite):
        return [f"Over it, {_averaged(outcome, finding, leading)}."]
    return [
        "Its points did not all differ in one direction.",
        f"Over the {plural(len(leading), 'point')} of the peak's direction, "
        f"{_averaged(outcome, finding, leading)}.",
        f"Over the other {plural(len(opposite), 'point')}, "
        f"{_averaged(outcome, finding, opposite)}.",
    ]


def _averaged(outcome: Outcome, finding: Finding, points: np.ndarray) -> str:
    first, *others = contrasts = outcome.sizes(finding, points)

    def cohen(sizes: dict[str, str]) -> str:
        return f" (Cohen's d = {sizes['d']})" if "d" in sizes else ""

    if others:
        listed = (f"{s['mean']} for {s['direction']}{cohen(s)}" for s in contrasts)
        return f"the effects averaged {'; '.join(listed)}"
    method, quantities = outcome.description.method, outcome.description.quantities
    name = first.get("direction") or method.effect_phrase(quantities.effect_name)
    effect = f"the effect ({name})" if name else "the effect"
    return f"{effect} averaged {first['mean']}{cohen(first)}"


def _caveats(outcome: Outcome) -> list[str]:
    sentences = [
        "Effect sizes come from the points that the test selected, so they are too large."
    ]
    has_values = (
        outcome.description.method.in_signal_units or "cell_means" in outcome.arrays
    )
    if has_values and signal_unit(outcome.layout, "") == INPUT_UNITS:
        sentences.append("Input units are those of the data as they were passed.")
    if outcome.description.rule and outcome.correction == outcome.description.rule.name:
        sentences.append(
            "These extents describe the data, and do not establish when or where an effect "
            "begins or ends."
        )
    return sentences
