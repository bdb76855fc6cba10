"""What the figures need to know of a result."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from ..engine.null import magnitude
from ..inputs.layout import Layout
from ..results.intervals import bootstrap_interval
from .canvas import plain

Point = tuple[int, ...]

_PREFIXED = {"V": (1e6, "µV"), "T": (1e15, "fT"), "T/m": (1e13, "fT/cm")}
_AXIS_UNITS = {"time": ("Time", "s"), "freq": ("Frequency", "Hz")}


class Finding(NamedTuple):
    """A significant cluster, or the map's peak if there is none."""

    points: np.ndarray
    peak: Point
    label: str


class View:
    """A result at one level of significance."""

    def __init__(
        self,
        result: Any,
        layout: Layout,
        arrays: dict[str, np.ndarray],
        alpha: float,
        correction: str | None,
    ) -> None:
        self.result, self.layout, self.arrays, self.alpha = (
            result,
            layout,
            arrays,
            alpha,
        )
        self.correction, self.params, self.stat = correction, result.params, result.stat
        self.mask = result.mask(alpha, correction)
        self.size = np.nan_to_num(
            magnitude(self.stat, self.params["tail"]), nan=-np.inf
        )

    @property
    def title(self) -> str:
        """Say what is marked."""
        names = {
            "cluster": "cluster-corrected",
            "maxstat": "max-statistic",
            "fdr": "FDR",
            "bonferroni": "Bonferroni",
            None: "uncorrected",
        }
        method = (
            "TFCE"
            if self.correction == "cluster" and "tfce_scores" in self.arrays
            else names[self.correction]
        )
        return (
            f"{'Marked:' if self.mask.any() else 'Nothing reaches'} p ≤ {self.alpha:g} "
            f"({method})"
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
        order = order[p[order] <= self.alpha][:most]
        if self.correction != "cluster" or not len(order):
            return [Finding(self.mask, self.peak(self.mask), "Peak")]
        clusters = [(labels == number) & self.mask for number in order]
        return [
            Finding(own, self.peak(own), f"p = {p[k]:.2g}")
            for k, own in zip(order, clusters, strict=True)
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
        effects = self.result.effect.T[self.peak()[::-1]]
        return (int(np.abs(effects).argmax()),) if effects.ndim else ()

    @cached_property
    def _unit(self) -> tuple[float, str]:
        unit, *rest = self.params["effect_unit"].partition(" ")
        factor, unit = _PREFIXED.get(unit, (1.0, unit))
        return factor, "".join([unit, *rest])

    @cached_property
    def effect(self) -> np.ndarray:
        """The effect, in the unit of `effect_label`."""
        return self.result.effect[self._column] * self._unit[0]

    @property
    def effect_label(self) -> str:
        """Name the effect with its unit."""
        name = (
            f"Beta of {self.params['columns'][self._column[0]]}"
            if self._column
            else self.params["effect_name"]
        )
        return plain(f"{name} ({self._unit[1]})" if self._unit[1] else name)

    @property
    def stat_label(self) -> str:
        """Name the statistic with its unit."""
        name, unit = self.params["stat_name"], self.params["stat_unit"]
        return plain(f"{name} ({unit})" if unit else name)

    @property
    def baseline(self) -> float:
        """The effect's value when there is none."""
        return 0.5 if self.params["effect_name"] == "AUC" else 0.0

    @property
    def effect_is_signed(self) -> bool:
        """Whether the effect's colour scale is centred."""
        tests = (
            "info_permutation_cluster_test",
            "info_connectivity_test",
            "surrogate_test",
            "analytic_test",
        )
        return self.params["test"] not in tests or self.params["tail"] == 0

    def stat_colors(self) -> dict[str, Any]:
        """Return the colour scale of the statistic: centred if it has a sign."""
        zero, finite = self.params.get("chance", 0.0), np.isfinite(self.size)
        limit = max(float(self.size[finite].max(initial=zero)) - zero, 0) or 1.0
        signed = (
            self.params["stat_name"] in ("t", "z", "Statistic")
            or self.params["tail"] != 1
            and np.nanmin(self.stat) < 0
        )
        return colors(zero, limit, signed or zero != 0)

    def subjects(self, line: Any) -> np.ndarray | None:
        """Return each subject's effect along a line through the map."""
        values = self.result.subject_effects
        return (
            None if values is None else values[:, *self._column, *line] * self._unit[0]
        )

    def interval(self, line: Any) -> np.ndarray | None:
        """Return a pointwise 95% interval along a line, if the result allows one."""
        if (values := self.subjects(line)) is not None:
            weights: Any = self.arrays.get("subject_weights")
            weights = None if weights is None else weights[:, *self._column, *line]
            groups = np.array(self.params.get("groups") or [0] * len(values))
            return bootstrap_interval(
                values, weights, groups, 0.95, 2000, np.random.default_rng(0)
            )
        if self.params["stat_name"] != "t" or "df" not in self.params:
            return None
        error = np.abs(
            self.effect[line] / np.where(self.stat[line] == 0, np.nan, self.stat[line])
        )
        return self.effect[line] + stats.t(self.params["df"]).isf(0.025) * np.outer(
            [-1, 1], error
        )

    def positions(self, dim: str) -> np.ndarray:
        """Return where an axis's values are drawn."""
        values = self.layout.coords[dim]
        return np.arange(len(values)) if dim == "space" else values

    def axis_label(self, dim: str) -> str:
        """Name an axis with its unit."""
        if dim == "space" and self.layout.named_space:
            return self.layout.element.capitalize()
        if self.layout.kind == "array":
            return f"{dim.capitalize()} (index)"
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
