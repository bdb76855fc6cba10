"""What the figures need to know of a result."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..engine.points import magnitude
from ..inputs.layout import Layout
from ..results.description import Description
from ..results.intervals import effect_interval
from ..results.pvalues import correct, correction_title, resolve
from .canvas import plain

Point = tuple[int, ...]

_PREFIXED = {"V": (1e6, "µV"), "T": (1e15, "fT"), "T/m": (1e13, "fT/cm")}
_AXIS_UNITS = {
    "time": ("Time", "s"),
    "freq": ("Frequency", "Hz"),
    "lag": ("Lag", "samples"),
}


class Finding(NamedTuple):
    """A significant cluster, or the map's peak if there is none."""

    points: np.ndarray
    peak: Point
    label: str


class View:
    """A result at one level of significance."""

    def __init__(
        self,
        layout: Layout,
        arrays: dict[str, np.ndarray],
        description: Description,
        alpha: float,
        correction: str | None,
    ) -> None:
        self.layout, self.arrays, self.description = layout, arrays, description
        self.alpha, self.correction = alpha, resolve(correction, description)
        self.quantities, self.stat = description.quantities, arrays["stat"]
        self.mask: Any = correct(arrays, description, correction, alpha) <= alpha
        self.size = np.nan_to_num(magnitude(self.stat, description.tail), nan=-np.inf)

    @property
    def title(self) -> str:
        """Say what is marked."""
        return (
            f"{'Marked:' if self.mask.any() else 'Nothing reaches'} p ≤ {self.alpha:g} "
            f"({correction_title(self.correction, self.description)})"
        )

    def peak(self, points: np.ndarray | bool = True) -> Point:
        """Return the most extreme of some points."""
        return tuple(
            map(
                int,
                np.unravel_index(
                    np.where(points, self.size, -np.inf).argmax(), self.stat.shape
                ),
            )
        )

    def findings(self, most: int) -> list[Finding]:
        """Return the most significant clusters."""
        if not self.mask.any():
            return [Finding(self.mask, self.peak(), "Peak")]
        p, labels = self.arrays["cluster_pv"], self.arrays["labels"]
        order = np.lexsort((-np.abs(self.arrays["cluster_stats"]), p))
        order, rule = order[p[order] <= self.alpha][:most], self.description.rule
        if not (rule and self.correction == rule.name and len(order)):
            return [Finding(self.mask, self.peak(self.mask), "Peak")]
        clusters = [(labels == number) & self.mask for number in order]
        return [
            Finding(points, self.peak(points), f"p = {p[k]:.2g}")
            for k, points in zip(order, clusters, strict=True)
        ]

    def whole(self, place: int, label: str = "") -> Finding:
        """Return all that is significant at one part of space."""
        return Finding(self.mask, (*[0] * (self.stat.ndim - 1), place), label)

    def best_places(self, most: int) -> np.ndarray:
        """Return the tested parts of space to show, the significant first if not all fit."""
        size, mask = (
            x.reshape(-1, self.stat.shape[-1]).max(axis=0)
            for x in (self.size, self.mask)
        )
        order = np.lexsort((-size, ~mask))
        return np.sort(order[size[order] > -np.inf][:most])

    @cached_property
    def _column(self) -> tuple[int, ...]:
        """Of a term with several columns, the one with the largest effect at the peak."""
        effects = self.arrays["effect"].T[self.peak()[::-1]]
        return (int(np.abs(effects).argmax()),) if effects.ndim else ()

    @cached_property
    def _unit(self) -> tuple[float, str]:
        unit, *rest = self.quantities.effect_unit.partition(" ")
        factor, unit = _PREFIXED.get(unit, (1.0, unit))
        return factor, "".join([unit, *rest])

    @cached_property
    def effect(self) -> np.ndarray:
        """The effect, in the unit of `effect_label`."""
        return self.arrays["effect"][self._column] * self._unit[0]

    @property
    def effect_label(self) -> str:
        """Name the effect with its unit."""
        name = (
            f"Beta of {self.description.columns[self._column[0]]}"
            if self._column
            else self.quantities.effect_name
        )
        return plain(f"{name} ({self._unit[1]})" if self._unit[1] else name)

    @property
    def stat_label(self) -> str:
        """Name the statistic with its unit."""
        name, unit = self.quantities.stat_name, self.quantities.stat_unit
        return plain(f"{name} ({unit})" if unit else name)

    @property
    def baseline(self) -> float:
        """The effect's value when there is none."""
        return self.quantities.no_effect

    @property
    def effect_is_signed(self) -> bool:
        """Whether the effect's colour scale is centred."""
        return self.quantities.effect_is_signed

    def stat_colors(self) -> dict[str, Any]:
        """Return the colour scale of the statistic: centred if it has a sign."""
        zero, finite = self.quantities.chance or 0.0, np.isfinite(self.size)
        limit = max(float(self.size[finite].max(initial=zero)) - zero, 0) or 1.0
        return colors(zero, limit, self.quantities.stat_is_signed or zero != 0)

    def subjects(self, line: Any) -> np.ndarray | None:
        """Return each subject's effect along a line through the map."""
        values: Any = self.arrays.get("subject_effects")
        return (
            None if values is None else values[:, *self._column, *line] * self._unit[0]
        )

    def interval(self, line: Any) -> np.ndarray | None:
        """Return a pointwise 95% interval along a line, if the result allows one."""
        bounds = effect_interval(
            self.arrays, self.description, 0.95, at=(*self._column, *line)
        )
        return None if bounds is None else bounds * self._unit[0]

    def positions(self, dim: str) -> np.ndarray:
        """Return where an axis's values are drawn."""
        values = self.layout.coords[dim]
        return np.arange(len(values)) if dim == "space" else values

    def axis_label(self, dim: str) -> str:
        """Name an axis with its unit."""
        if dim == "space" and self.layout.named_space:
            return self.layout.element.capitalize()
        if self.layout.kind == "array":
            return dim.capitalize() + " (index)" * (not self.layout.has_values(dim))
        return (
            "{} ({})".format(*_AXIS_UNITS[dim])
            if dim in _AXIS_UNITS
            else "Source (index)"
        )

    def where(self, point: Point, dims: Any) -> str:
        """Name a point's place along some axes."""
        parts, layout = [], self.layout
        for dim in dims:
            value = layout.coords[dim][point[layout.dims.index(dim)]]
            if dim == "space" and layout.named_space:
                parts.append(layout.name(value))
            elif layout.kind == "array":
                parts.append(f"{dim} {value}")
            else:
                parts.append(
                    f"{value:.3g} {_AXIS_UNITS[dim][1]}"
                    if dim in _AXIS_UNITS
                    else f"vertex {value}"
                )
        return ", ".join(parts)


def colors(zero: float, limit: float, centered: bool) -> dict[str, Any]:
    """Return a colour scale that reaches `limit` beyond `zero`."""
    return dict(
        cmap="RdBu_r" if centered else "Reds",
        vmin=zero - limit * centered,
        vmax=zero + limit,
    )
