"""Describes clusters, as a table and as text."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..engine.corrections.tdp import calibrated_step, lower_bound
from ..inputs.space.layout import Layout
from ..utils.messages import plural
from ..utils.validation import ALPHA
from .description import Description, SubjectSample
from .effect_sizes import cohens_d
from .parts import Parts
from .polarity import mixes_polarities, peak_of, split_by_polarity
from .pvalues import correct, correction_title
from .text.results_paragraph import Outcome
from .text.values import SingleValues
from .text.wording import kinds_of

_SPANS = {"time": ("tmin", "tmax"), "freq": ("fmin", "fmax")}
_AXES = ("time", "freq", "space")
_MODELS = dict(rfx="RFX", ffx="FFX", combined="combined", single="single level")
_MOST_LINES = 5


def cluster_table(
    layout: Layout,
    arrays: dict[str, np.ndarray],
    members: list[np.ndarray],
    description: Description,
) -> pd.DataFrame:
    """Return a row for each cluster, from the smallest p."""
    order = np.lexsort((-np.abs(arrays["cluster_stats"]), arrays["cluster_pv"]))
    p, stats = arrays["cluster_pv"][order], arrays["cluster_stats"][order]
    clusters = [members[number] for number in order]
    parts, stat = Parts(layout, arrays, description), arrays["stat"].ravel()
    peaks = np.array([peak_of(parts, points) for points in clusters], dtype=int)
    # A row for each effect; the table shows the largest.
    effects = arrays["effect"].reshape(-1, len(stat))[:, peaks]
    n_sampled = 0 if description.exact else description.n_permutations
    columns: dict[str, Any] = {
        "p": p,
        "p_error": np.sqrt(p * (1 - p) / n_sampled) if n_sampled else 0 * p,
        "stat": stats,
        "sign": np.where(np.signbit(stats), -1, 1),
        "size": np.array(list(map(len, clusters)), dtype=int),
        "peak_stat": stat[peaks],
        "peak_effect": effects[np.abs(effects).argmax(axis=0), np.arange(len(peaks))],
    }
    sizes, largest = _effect_sizes(
        parts, clusters, order, peaks, np.abs(effects).argmax(axis=0)
    )
    places = [np.unravel_index(points, layout.shape) for points in clusters]
    peak_places = np.unravel_index(peaks, layout.shape)
    place_noun = "window" if layout.windows else "channel"
    own = [d for d in layout.dims if d not in _AXES and not d.startswith("dim_")]
    for dim in (*own, *_AXES):
        if dim not in layout.dims:
            continue
        axis, values = layout.dims.index(dim), layout.coords[dim]
        spanned = [values[np.unique(place[axis])] for place in places]
        if dim == "space":
            columns[f"peak_{place_noun}"] = values[peak_places[axis]]
            # Vertex numbers restart in each part.
            if layout.kind in ("surface", "mixed"):
                ends = np.cumsum([len(part) for part in layout.vertices or []])
                part = np.searchsorted(ends, peak_places[axis], "right")
                columns["peak_hemi"] = np.array(["lh", "rh", "volume"])[part.clip(0, 2)]
            columns[f"n_{place_noun}s"] = np.array(list(map(len, spanned)), dtype=int)
            columns[f"{place_noun}s"] = listed = np.empty(len(spanned), dtype=object)
            for row, names in enumerate(spanned):
                listed[row] = names.tolist()
        else:
            low, high = _SPANS.get(dim, (f"{dim}_min", f"{dim}_max"))
            columns[f"peak_{dim}"] = values[peak_places[axis]]
            columns[low] = np.array([span.min() for span in spanned], values.dtype)
            columns[high] = np.array([span.max() for span in spanned], values.dtype)
    columns |= sizes
    for dim, at in zip(
        layout.dims, np.unravel_index(largest, layout.shape), strict=True
    ):
        if not dim.startswith("dim_"):
            name = place_noun if dim == "space" else dim
            columns[f"max_effect_{name}"] = layout.coords[dim][at]
    if description.method.direction():
        meanings = [description.method.direction(k) for k in range(len(effects))]
        columns["contrast"] = np.array(meanings, object)[np.abs(effects).argmax(axis=0)]
    columns["number"] = _numbers(parts, order)
    # Under TFCE each point is a cluster: name the one with the row's p.
    if description.point_scores:
        scores = np.abs(arrays[description.point_scores].ravel())
        order = np.array([points[scores[points].argmax()] for points in clusters], int)
    return pd.DataFrame(columns, index=pd.Index(order, name="cluster"))


def _numbers(parts: Parts, order: np.ndarray) -> np.ndarray:
    """Return what text and figures call some clusters, which count from the most significant."""
    found = [finding.cluster for finding in Outcome(parts, ALPHA, "auto").found]
    named = set(found)
    ranked = [*found, *(k for k in order.tolist() if k not in named)]
    numbers = {cluster: rank for rank, cluster in enumerate(ranked, 1)}
    return np.array([numbers[k] for k in order.tolist()], int)


def _effect_sizes(
    parts: Parts,
    clusters: list[np.ndarray],
    numbers: np.ndarray,
    peaks: np.ndarray,
    maps: np.ndarray,
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Return columns on the effect, from one of its `maps` each, and where it is largest."""
    layout, arrays, description = parts
    effects, quantities = (
        arrays["effect"].reshape(-1, arrays["stat"].size),
        description.quantities,
    )
    values = [effects[row, points] for row, points in zip(maps, clusters, strict=True)]
    size = np.abs if quantities.effect_is_signed else np.asarray
    best = [size(own - quantities.no_effect).argmax() for own in values]
    largest = np.array(
        [points[k] for points, k in zip(clusters, best, strict=True)], dtype=int
    )
    columns = {}
    if "tdp_p" in arrays:
        p, step = arrays["tdp_p"].ravel(), calibrated_step(arrays, ALPHA)
        columns["tdp"] = np.array(
            [lower_bound(p[at], step) / len(at) for at in clusters]
        )
    split = list(
        map(partial(split_by_polarity, parts, kinds_of(layout)), clusters, peaks)
    )
    leading, opposite = ([pair[k] for pair in split] for k in (0, 1))

    def means(sets: list[np.ndarray]) -> np.ndarray:
        pairs = zip(maps, sets, strict=True)
        return np.array(
            [effects[k, at].mean() if len(at) else np.nan for k, at in pairs]
        )

    if "subject_effects" in arrays or "cluster_d" in arrays:
        columns["cohens_d"] = np.array(
            list(map(partial(cohens_d, parts), leading, maps, numbers))
        )
    columns["mean_effect"] = means(leading)
    if mixes_polarities(description):
        columns["opposite_size"] = np.array(list(map(len, opposite)), dtype=int)
        columns["opposite_effect"] = means(opposite)
    return columns | {"max_effect": effects[maps, largest]}, largest


def headline(layout: Layout, description: Description) -> str:
    """Say in one line what was tested."""
    axes = " × ".join(f"{len(values)} {dim}" for dim, values in layout.coords.items())
    sample, method = description.sample, description.method
    if isinstance(sample, SubjectSample):
        size = f"{_MODELS[sample.inference]}, {plural(sample.n_subjects, 'subject')}"
    else:
        size = " + ".join(map(str, sample.n_observations)) + " observations"
    size = method.claim_title(description) or size
    draws = "analytic"
    if method.draw_noun:
        draws = plural(description.n_permutations, method.draw_noun)
    name = description.quantities.effect_name
    if len(method.effect_columns) < 2 and method.direction():
        name += f" ({method.direction()})"
    return f"{name}, {size}, {axes}, {'all ' if description.exact else ''}{draws}"


def outcome_lines(parts: Parts) -> list[str]:
    """Say what is significant, and which checks failed."""
    failed = parts.description.failed_checks
    single = parts.description.single_values
    lines = (
        SingleValues(parts, ALPHA, "auto").lines() if single else _cluster_lines(parts)
    )
    return lines + [f"Failed check ({c.name}): {c.finding}" for c in failed]


def _cluster_lines(parts: Parts) -> list[str]:
    """Count the significant clusters, and describe the first few."""
    _, arrays, description = parts
    n_significant = int(np.sum(arrays["cluster_pv"] <= ALPHA))
    if description.rule is None or description.point_scores:
        title = correction_title("auto", description)
        lines = [f"{title}: {plural(n_significant, 'region')} with p ≤ {ALPHA}"]
        smallest = np.nanmin(correct(arrays, description, "auto", ALPHA))
    else:
        lines = [
            f"{plural(len(arrays['cluster_pv']), 'cluster')}, {n_significant} with p ≤ {ALPHA}"
        ]
        smallest = arrays["cluster_pv"].min(initial=1)
    if not n_significant:
        return [f"{lines[0]} (smallest p = {smallest:.3g})"]
    outcome = Outcome(parts, ALPHA, "auto")
    for finding in outcome.found[:_MOST_LINES]:
        facts = [f"p = {finding.p:.3g}", plural(len(finding.points), "point")]
        facts += [
            span for dim, span in outcome.extent(finding).items() if dim != "space"
        ]
        lines.append(f"  {', '.join(facts)}, peak at {outcome.peak_place(finding)}")
    if (n_more := len(outcome.found) - _MOST_LINES) > 0:
        lines.append(f"  and {n_more:,} more: see to_data_frame()")
    return lines
