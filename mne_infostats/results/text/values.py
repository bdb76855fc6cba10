"""Reports a map of single values, such as mean amplitudes in planned windows.

Nothing in it was selected, so each value gets its statistic, p-value and interval, whether
or not it is significant.
"""

from functools import cached_property
from typing import Any

import numpy as np

from ...utils.messages import plural
from ..parts import Parts
from ..points import point_table
from ..precision import stat_with_df
from ..pvalues import correct, correction_title, resolve
from .cells import cell_sentences
from .wording import Unit, kinds_of, noun_of, number, p_text, point_name

_MOST_VALUES = 24
_COVERAGE = 0.95


def value_noun(parts: Parts) -> str:
    """Return what one of a map's single values is called."""
    layout = parts.layout
    return noun_of(layout, "") if layout.named_space else "value"


class SingleValues:
    """The values of a result under one correction, at one level of significance."""

    def __init__(self, parts: Parts, alpha: float, correction: str | None) -> None:
        self.parts, self.alpha = parts, alpha
        self.layout, self.arrays, self.description = parts
        self.correction = resolve(correction, self.description)
        self.p = correct(self.arrays, self.description, correction, alpha).ravel()
        self.tested = np.flatnonzero(~np.isnan(self.p))
        several = len(self.tested) > 1 or bool(self.description.family)
        self.is_corrected = several and self.correction is not None

    def shown(self, most: int = _MOST_VALUES) -> np.ndarray:
        """Return all flat points in their order; of too many, the most significant."""
        return np.sort(
            self.tested[np.argsort(self.p[self.tested], kind="stable")[:most]]
        )

    def left_out(self, most: int = _MOST_VALUES) -> str:
        """Say that not all values are shown, if so."""
        if (n := len(self.tested)) <= most:
            return ""
        return (
            f"These are the {most} of {plural(n, value_noun(self.parts))} with the smallest "
            "p-values; point_table() has all."
        )

    @cached_property
    def rows(self) -> dict[int, dict[str, Any]]:
        """The columns of `point_table` at each flat point."""
        table = point_table(self.parts, self.p.reshape(self.layout.shape), _COVERAGE)
        return dict(zip(self.tested.tolist(), table.to_dict("records"), strict=True))

    def name(self, point: int) -> str:
        """Name a value. The only one of an array has no name."""
        layout = self.layout
        dims = [
            dim
            for dim, size in zip(layout.dims, layout.shape, strict=True)
            if size > 1 or (dim == "space" and layout.named_space)
        ]
        return point_name(
            layout, list(map(int, np.unravel_index(point, layout.shape))), dims
        )

    def kind(self, point: int) -> str:
        """Return a value's channel type."""
        kinds = kinds_of(self.layout)
        return str(kinds[point % len(kinds)])

    def column(self, point: int) -> int:
        """Return which of the effect's maps the table gives."""
        effects = self.arrays["effect"].reshape(-1, len(self.p))
        return int(np.abs(effects[:, point]).argmax())

    def unit(self, point: int) -> Unit:
        """Return the effect's unit."""
        return self.parts.effect_unit(self.kind(point), self.column(point))

    def test(self, point: int) -> list[str]:
        """Give the statistic and its p-values, as in "F(2, 28) = 2.42" and "p = 0.107"."""
        row, unit = self.rows[point], Unit(1.0, self.description.quantities.stat_unit)
        facts = [
            f"{stat_with_df(self.parts, point)} = {unit.text(row['stat'])}",
            p_text(row["p"], self.alpha),
        ]
        corrected = f"corrected {p_text(row['p_corrected'], self.alpha)}"
        return [*facts, corrected] if self.is_corrected else facts

    def effect(self, point: int) -> str:
        """Give the effect with its interval and Cohen's d."""
        row, unit = self.rows[point], self.unit(point)
        facts = []
        if np.isfinite(row["low"]):
            ends = f"{number(row['low'] * unit.factor)} to {unit.text(row['high'])}"
            facts.append(f"{_COVERAGE:.0%} interval {ends}")
        if np.isfinite(row.get("cohens_d", np.nan)):
            facts.append(f"Cohen's d = {number(row['cohens_d'])}")
        size = unit.text(row["effect"])
        return f"{size} ({'; '.join(facts)})" if facts else size

    def effect_name(self, point: int) -> str:
        """Name the effect for the middle of a sentence."""
        method = self.description.method
        name = method.effect_phrase(self.description.quantities.effect_name) or "effect"
        direction = method.direction(self.column(point))
        return f"{name} ({direction})" if direction else name

    def lines(self) -> list[str]:
        """Return a line for each value, under one that counts them if there are several."""
        lines = [
            ": ".join(filter(None, [self.name(point), ", ".join(self.test(point))]))
            for point in self.shown()
        ]
        if len(lines) == 1:
            return lines
        more = [self.left_out()] if self.left_out() else []
        return [self.count, *(f"  {line}" for line in lines + more)]

    @property
    def count(self) -> str:
        """Say how many values are significant, without a full stop."""
        total = plural(len(self.tested), value_noun(self.parts))
        title = correction_title(self.correction, self.description)
        return (
            f"{total}, {np.sum(self.p <= self.alpha)} with p ≤ {self.alpha:g} ({title})"
        )

    def sentences(self) -> list[str]:
        """Report each value."""
        found = []
        for point in self.shown():
            name, test = self.name(point), ", ".join(self.test(point))
            found += [
                f"For {name}, {test}." if name else f"We found {test}.",
                f"The {self.effect_name(point)} was {self.effect(point)}.",
                *self._sphericity(point),
                *cell_sentences(self.parts, point, self.kind(point), "The"),
            ]
        return [*found, self.left_out()] if self.left_out() else found

    def _sphericity(self, point: int) -> list[str]:
        row = self.rows[point]
        if not np.isfinite(row.get("p_gg", np.nan)):
            return []
        return [
            f"With the Greenhouse–Geisser correction (ε = {row['epsilon']:.2f}), the F "
            f"distribution gives {p_text(row['p_gg'], self.alpha)}."
        ]

    def closing(self) -> list[str]:
        """Say where the p-values come from."""
        description = self.description
        draws = plural(
            description.n_permutations, description.method.draw_noun or "draw"
        )
        source = f"The p-values come from {'all ' if description.exact else ''}{draws}"
        if not self.is_corrected:
            return [f"{source}."]
        spans = (
            [plural(n, value_noun(self.parts))] if (n := len(self.tested)) > 1 else []
        )
        if description.family:
            spans.append(
                plural(len(description.family), description.method.member_noun)
            )
        title = correction_title(self.correction, description)
        return [f"{source}, and were corrected over {' and '.join(spans)} ({title})."]
