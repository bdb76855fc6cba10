"""What the figures need to know of a result."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np

from ..inputs.predictors.term_names import in_words
from ..inputs.space.layout import SOURCE_KINDS
from ..results.findings import Finding, extremity, strongest_column
from ..results.intervals import effect_interval, interval_caveat
from ..results.parts import Parts
from ..results.text.results_paragraph import Outcome
from ..results.text.wording import Unit, axis_unit, noun_of, p_text, point_name
from .page.canvas import wrapped
from .page.fitting import plain
from .page.style import check_colors, condition_styles

Point = tuple[int, ...]

MOST_CLUSTERS = 3

_COVERAGE = 0.95
LABEL_WIDTH, _BAR_WIDTH = (
    26,
    36,
)  # the characters that fit beside a course and an image
_FEWEST_TO_SATURATE = 50
_NO_QUOTES = str.maketrans("", "", "“”")
_AXES = {"freq": "Frequency", "train": "Training time", "test": "Testing time"}
_SIGNALS = {"tfr": "Time-frequency value", "spectrum": "Spectral value"}


def unquoted(meaning: str) -> str:
    """Return what an effect subtracts from what, as a label says it."""
    return in_words(meaning).translate(_NO_QUOTES)


class Focus(NamedTuple):
    """The part of a map that a panel is about: a cluster, a place, or the map's peak."""

    points: np.ndarray
    """A mask of what is marked."""
    peak: Point
    label: str = ""
    cluster: int = -1
    mark: str = "Significant"
    """What a legend calls `points`."""
    short_label: str = "(not significant)"
    """For the title of a single panel."""


class View:
    """A result at one level of significance."""

    def __init__(
        self,
        parts: Parts,
        alpha: float,
        correction: str | None,
        cluster: int | None = None,
        colors: Any = None,
    ) -> None:
        """`cluster`, a number in the array ``labels``, is the only one to show in detail."""
        check_colors(colors)
        self.cluster, self.colors = cluster, colors
        self.layout, self.arrays, self.description = parts
        self.method = self.description.method
        self.alpha, self.outcome = alpha, Outcome(parts, alpha, correction)
        self.quantities, self.stat = self.description.quantities, self.arrays["stat"]
        self.mask: Any = self.outcome.p <= alpha
        self.size, self.kinds = extremity(parts), self.outcome.kinds

    @property
    def is_decoding(self) -> bool:
        """Whether the effect is a decoder's score."""
        return bool(self.method.pattern_names)

    @property
    def is_network(self) -> bool:
        """Whether space is made of edges between different nodes."""
        layout = self.layout
        return layout.element == "edge" and any(a != b for a, b in layout.space)

    @property
    def generalization_axes(self) -> tuple[str, str] | None:
        """The axes of training and testing, if the map has them."""
        found = [
            dim
            for start in ("train", "test")
            for dim in self.layout.dims
            if dim.startswith(start)
        ]
        return (found[0], found[1]) if len(found) == 2 else None

    def styles(self, names: Sequence[str], are_thirds: bool = False) -> list[Any]:
        """Return the colour and the dashes of each of some conditions."""
        shades = mpl.colormaps["viridis"]([0.72, 0.42, 0.05]).tolist()
        queried = self.description.sample.provenance.levels_before_query or []
        families = [*queried, self.method.all_levels]
        return condition_styles(
            names, self.colors, families, shades if are_thirds else ()
        )

    @property
    def title(self) -> str:
        """Say what is marked."""
        start = "Significant:" if self.mask.any() else "Nothing reaches"
        claim = self.method.claim_title(self.description)
        title = f"{start} p ≤ {self.alpha:g} ({self.outcome.title})"
        return f"{title}\nTested for {claim}" if claim else title

    def note(self, shown: list[Focus]) -> str:
        """Say so if only some of what is significant has panels of its own."""
        if len(shown) >= (total := len(self.outcome.found)):
            return ""
        return (
            f"{len(shown)} of {total:,} significant {self.outcome.noun}s shown in detail; "
            "results_paragraph() reports all"
        )

    def peak(self, points: np.ndarray | bool = True) -> Point:
        """Return the most extreme of some points."""
        return self._point(int(np.where(points, self.size, -np.inf).argmax()))

    def _point(self, flat: int) -> Point:
        return tuple(map(int, np.unravel_index(flat, self.stat.shape)))

    def focuses(self, most: int = MOST_CLUSTERS) -> list[Focus]:
        """Return the most significant clusters, with the best of each channel type first."""
        found = self.outcome.found
        if self.cluster is not None:
            own = [k for k, one in enumerate(found) if one.cluster == self.cluster]
            label = "The chosen cluster: not significant"
            return [self._focus(found[k], k) for k in own] or [
                self._not_significant(self.cluster, label)
            ]
        if not found:
            return [self._best_of_nothing()]
        kinds = [self.outcome.kind(finding) for finding in found]
        leaders = sorted(kinds.index(kind) for kind in set(kinds))
        ranks = list(dict.fromkeys([*leaders, *range(len(found))]))[:most]
        return [self._focus(found[rank], rank) for rank in sorted(ranks)]

    def _focus(self, finding: Finding, rank: int) -> Focus:
        outcome, points = self.outcome, np.zeros(self.stat.shape, bool)
        points.flat[finding.points] = True
        label = (
            f"{outcome.noun.capitalize()} {rank + 1} of {len(outcome.found):,}: "
            f"{outcome.p_label(finding)}"
        )
        mark = "In this cluster" if outcome.whole else "Significant"
        peak, short = self._point(finding.peak), self._short_label(finding, rank + 1)
        return Focus(points, peak, label, finding.cluster, mark, short)

    def _short_label(self, finding: Finding, number: int) -> str:
        if self.outcome.values:  # each is named, and none is numbered
            return f"({p_text(finding.p, self.alpha)}, {self.outcome.title})"
        p = (
            p_text(finding.p, self.alpha)
            if self.outcome.whole
            else self.outcome.p_label(finding)
        )
        return f"{self.outcome.noun.capitalize()} {number} ({p})"

    def _best_of_nothing(self) -> Focus:
        p, scores = self.arrays["cluster_pv"], self.arrays["cluster_stats"]
        if not len(p) or not self.outcome.whole:
            return Focus(self.mask, self.peak(), "The map's peak: not significant")
        best = int(np.lexsort((-np.abs(scores), p))[0])
        return self._not_significant(best, "The strongest cluster: not significant")

    def _not_significant(self, cluster: int, label: str) -> Focus:
        peak = self.peak(self.arrays["labels"] == cluster)
        return Focus(np.zeros_like(self.mask), peak, label, cluster)

    def extent(self, focus: Focus) -> np.ndarray:
        """Return a mask of a focus's points, even if it is a cluster that is not marked."""
        if focus.points.any() or focus.cluster < 0:
            return focus.points
        return self.arrays["labels"] == focus.cluster

    def chosen(self, focus: Focus) -> np.ndarray | None:
        """Return the points of the cluster that the user asked for, if any."""
        return None if self.cluster is None else self.extent(focus)

    @property
    def marked(self) -> np.ndarray:
        """What a cortex or a network shows: the chosen cluster, or all that is significant."""
        return self.mask if self.cluster is None else self.focuses()[0].points

    def n_averaged(self, focus: Focus) -> int:
        """Return the number of places in a focus's waveforms; 0 if it has none."""
        clusters = list(self.arrays.get("waveform_clusters", ()))
        if focus.cluster not in clusters:
            return 0
        return int(self.arrays["waveform_sizes"][clusters.index(focus.cluster), 0])

    def whole(self, place: int, label: str = "") -> Focus:
        """Return all that is significant at one part of space."""
        mark = "In a significant cluster" if self.outcome.whole else "Significant"
        return Focus(self.mask, (*[0] * (self.stat.ndim - 1), place), label, mark=mark)

    def p_at(self, place: int) -> str:
        """Give the p-values of the first findings at one part of space, a line for each."""
        n_places = self.stat.shape[-1]
        lines = [
            self._short_label(finding, rank)
            for rank, finding in enumerate(self.outcome.found, 1)
            if np.any(finding.points % n_places == place)
        ]
        if (n_more := len(lines) - MOST_CLUSTERS) > 0:
            lines[MOST_CLUSTERS:] = [f"and {n_more:,} more"]
        return "\n".join(lines)

    def best_places(self, most: int) -> tuple[np.ndarray, str]:
        """Return the parts of space to show, the significant first; and a note if not all."""
        size, mask = (
            x.reshape(-1, self.stat.shape[-1]).max(axis=0)
            for x in (self.size, self.mask)
        )
        order = np.lexsort((-size, ~mask))
        order = order[size[order] > -np.inf]
        noun = "channel" if self.kinds[0] else noun_of(self.layout, "")
        note = (
            f"{most} of {len(order):,} {noun}s shown, with {mask[order[:most]].sum()} of the "
            f"{mask.sum():,} that are significant"
        )
        return np.sort(order[:most]), note if len(order) > most else ""

    def column(self, focus: Focus) -> tuple[int, ...]:
        """Of a term with several columns, the one with the largest effect at the peak."""
        if self.arrays["effect"].ndim == self.stat.ndim:
            return ()
        # Panels that share an axis must show one column: that of the map's peak.
        peak = focus.peak if focus.cluster >= 0 else self.peak()
        return (
            strongest_column(
                self.arrays, int(np.ravel_multi_index(peak, self.stat.shape))
            ),
        )

    def unit(self, focus: Focus) -> Unit:
        """Return the effect's unit at a peak's channel type."""
        kind = self.kinds[focus.peak[-1]]
        return self.outcome.parts.effect_unit(kind, *self.column(focus))

    def effect(self, focus: Focus) -> np.ndarray:
        """Return the effect's map, in the unit of `effect_label`."""
        return self.arrays["effect"][self.column(focus)] * self.unit(focus).factor

    @property
    def effect_name(self) -> str:
        """Name the effect. The level of a model's column is left to its direction."""
        return in_words(self.quantities.effect_name, with_levels=False)

    @property
    def signal_name(self) -> str:
        """Name the values that were tested."""
        if self.layout.kind in SOURCE_KINDS:
            return "Source amplitude"
        return self.layout.measure or _SIGNALS.get(self.layout.kind, "Signal")

    def effect_label(self, focus: Focus) -> str:
        """Name the effect with its unit, and say what it subtracts from what."""
        lines = [
            self.unit(focus).label(self.effect_name),
            self._direction(*self.column(focus)),
        ]
        if (n_columns := len(self.method.effect_columns)) > 1:
            lines.append(f"(largest of {n_columns} at the peak)")
        return plain(wrapped("\n".join(filter(None, lines)), LABEL_WIDTH))

    def _direction(self, column: int = 0) -> str:
        return unquoted("\n".join(self.method.direction_lines(column)))

    def no_effect(self, focus: Focus) -> float:
        """Return the effect's value when there is none, in the unit of `effect_label`."""
        return self.quantities.no_effect * self.unit(focus).factor

    @property
    def stat_label(self) -> str:
        """Name the statistic with its unit and, for a t, the meaning of its sign."""
        label = Unit(1.0, self.quantities.stat_unit).label(self.quantities.stat_name)
        # The sign of a user's own statistic need not be that of the effect.
        is_own = self.method.distribution == "unknown"
        if self.quantities.stat_is_signed and not is_own and self._direction():
            label += f": {self._direction()}"
        return plain(wrapped(label, _BAR_WIDTH))

    def stat_colors(self) -> dict[str, Any]:
        """Return the statistic's colour scale, which covers the tails that were tested."""
        zero, tail = self.quantities.chance or 0.0, self.description.tail
        side = tail or int(not self.quantities.stat_is_signed)
        return colors(zero, self._limit, side)

    @cached_property
    def _limit(self) -> float:
        """Where colours saturate: a few extreme points would leave the others pale."""
        finite = np.isfinite(self.size)
        if (sizes := self.size[finite & self.mask]).size < _FEWEST_TO_SATURATE:
            return float(self.size[finite].max(initial=0)) or 1.0
        return max(float(np.quantile(sizes, 0.98)), 0) or 1.0

    @cached_property
    def beyond_scale(self) -> Any:
        """Which ends of the colour bar also stand for values beyond them."""
        scale, slack = self.stat_colors(), 1e-9 * self._limit
        below = bool(np.any(self.stat < scale["vmin"] - slack))
        above = bool(np.any(self.stat > scale["vmax"] + slack))
        return ("neither", "min", "max", "both")[below + 2 * above]

    def subjects(self, focus: Focus, line: Any) -> np.ndarray | None:
        """Return each subject's effect along a line through the map."""
        if (values := self.arrays.get("subject_effects")) is None:
            return None
        at: Any = (slice(None), *self.column(focus), *line)
        return values[at] * self.unit(focus).factor

    def interval(self, focus: Focus, line: Any) -> np.ndarray | None:
        """Return a pointwise interval along a line, if the result allows one."""
        at = (*self.column(focus), *line)
        bounds = effect_interval(self.arrays, self.description, _COVERAGE, at=at)
        return None if bounds is None else bounds * self.unit(focus).factor

    @cached_property
    def interval_label(self) -> str:
        """Name the band of `interval`, without promising more than it covers."""
        if interval_caveat(self.arrays, self.description):
            return f"Rough interval (too few subjects to cover {_COVERAGE:.0%})"
        return f"{_COVERAGE:.0%} interval"

    def through(self, focus: Focus, along: dict[str, Any]) -> tuple[Any, ...]:
        """Index a map at a peak, but for some axes."""
        places = zip(self.layout.dims, focus.peak, strict=True)
        return tuple(along.get(dim, at) for dim, at in places)

    def positions(self, dim: str) -> np.ndarray:
        """Return where an axis's values are drawn."""
        values = self.layout.coords[dim]
        is_number = dim != "space" and values.dtype.kind in "fiu"
        return values if is_number else np.arange(len(values))

    def axis_label(self, dim: str) -> str:
        """Name an axis with its unit."""
        layout = self.layout
        if dim == "space" and layout.named_space:
            return "Window" if layout.windows else layout.element.capitalize()
        if dim == "space" and layout.kind in SOURCE_KINDS:
            return "Source"
        unit = axis_unit(layout, dim) or ("" if layout.has_values(dim) else "index")
        return plain(
            Unit(1.0, unit).label(
                _AXES.get(dim.removesuffix("_time"), dim.capitalize())
            )
        )

    def where(self, point: Point, dims: Any) -> str:
        """Name a point's place along some axes."""
        return point_name(self.layout, point, dims)


def colors(zero: float, limit: float, tail: int) -> dict[str, Any]:
    """Return a colour scale that reaches `limit` from `zero`, to one side or (0) both."""
    return dict(
        cmap={0: "RdBu_r", 1: "Reds", -1: "Blues_r"}[tail],
        vmin=zero - limit * (tail <= 0),
        vmax=zero + limit * (tail >= 0),
    )
