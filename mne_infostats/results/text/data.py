"""The sentences of a methods paragraph about the sample, the map and its neighbours."""

import numpy as np

from ...inputs.space.layout import SOURCE_KINDS, Layout
from ...inputs.space.positions import SCALP_TYPES
from ...utils.messages import plural
from ..description import Resampled, Sample, SubjectSample
from ..parts import Parts
from .provenance import describe_provenance
from .wording import (
    count_places,
    count_range,
    joined,
    kinds_of,
    noun_of,
    place_name,
    quoted,
    span_text,
)

_MOST_NAMES = 12
_PLURALS = {
    "time": "times",
    "freq": "frequencies",
    "train_time": "training times",
    "test_time": "testing times",
}
_SIGNALS = {
    "evoked": "time courses",
    "tfr": "time-frequency maps",
    "spectrum": "spectra",
    "array": "arrays",
} | dict.fromkeys(SOURCE_KINDS, "source estimates")
_CONNECTIVITY = {
    "coh": "coherence",
    "imcoh": "imaginary coherence",
    "plv": "phase-locking value",
    "ppc": "pairwise phase consistency",
    "pli": "phase lag index",
    "wpli": "weighted phase lag index",
    "gc": "spectral Granger causality",
    "ggc": "Granger-Geweke causality",
    "cgc": "conditional spectral Granger causality",
    "covgc": "covariance-based Granger causality",
    "gcmi": "Gaussian-copula mutual information",
    "partial_gcmi": "partial Gaussian-copula mutual information",
    "pearson": "Pearson correlation",
    "te": "transfer entropy",
    "pdc": "partial directed coherence",
    "gpdc": "generalised partial directed coherence",
    "rpdc": "renormalised partial directed coherence",
    "dtf": "directed transfer function",
    "ffdtf": "full-frequency directed transfer function",
    "ddtf": "direct directed transfer function",
    "pcoh": "partial coherence",
}


def connectivity_name(measure: str) -> str:
    """Spell out a measure of connectivity, followed by the name that selects it."""
    known = _CONNECTIVITY.get(measure.lower())
    return f"{known}, “{measure}”" if known else f"“{measure}”"


def describe_data(parts: Parts) -> list[str]:
    """Say whose data were tested, and at which points."""
    layout, arrays, description = parts
    tested = ~np.isnan(arrays["p_pointwise"])
    places = np.flatnonzero(tested.reshape(-1, layout.shape[-1]).any(axis=0))
    sample = description.sample
    has_regions = isinstance(sample, SubjectSample) and sample.roi is not None
    return [
        *_sample(parts),
        *describe_provenance(sample.provenance),
        *_extent(parts, tested, places),
        *(_regions(parts, places) if has_regions else _absences(parts, places)),
    ]


def _signal_noun(layout: Layout) -> str:
    layout = layout.signals or layout
    noun = _SIGNALS.get(layout.kind, "estimates of connectivity")
    return f"{noun} ({connectivity_name(layout.measure)})" if layout.measure else noun


def _sample(parts: Parts) -> list[str]:
    layout, _, description = parts
    sample, method = description.sample, description.method
    what = method.input_noun or _signal_noun(layout)
    if not isinstance(sample, SubjectSample):
        return [f"The data were {what}."]
    n, trials = sample.n_subjects, sample.n_trials
    if n == 1:
        noun = "observation" if method.row_noun == "trial" else method.row_noun
        source = f"one set of {plural(trials[0], noun)}"
    elif max(trials) == 1:
        source = f"{n} subjects, one observation each"
    else:
        rows = f"{count_range(trials)} {method.row_noun}s"
        source = f"{n} subjects, with {rows} each ({sum(trials):,} in all)"
    sentences = [f"The data were {what} from {source}."]
    if sample.n_omitted:
        sentences.append(
            f"Before that count, we left out {plural(sample.n_omitted, 'trial')} with a "
            "missing predictor."
        )
    if sample.omitted_samples:
        sentences.append("Missing samples were left out point by point.")
    return sentences


def _extent(parts: Parts, tested: np.ndarray, places: np.ndarray) -> list[str]:
    layout, axes, n_spanned = parts.layout, [], 1
    for dim, at in zip(layout.dims, np.nonzero(tested), strict=True):
        at = np.unique(at)
        n_spanned *= len(at)
        axes.append(_space(parts, places) if dim == "space" else _axis(layout, dim, at))
    last, *others = axes[::-1]
    tested_at = f" at {joined(others)}; each combination" if others else "; each"
    sentences = [f"We tested {last}{tested_at} is a point."]
    if "space" in layout.dims and len(places) < layout.shape[-1]:
        absent = np.setdiff1d(np.arange(layout.shape[-1]), places)
        sentences.append(f"Not tested: {_with_reasons(parts, absent)}.")
    if n_left := n_spanned - int(tested.sum()):
        sentences.append(f"Within that range, we left out {plural(n_left, 'point')}.")
    return sentences


def _with_reasons(parts: Parts, places: np.ndarray) -> str:
    """List untested parts of space, by why they were left out."""
    layout, _, description = parts
    sample, resampled = description.sample, description.resampled
    reasons = np.full(layout.shape[-1], "", object)
    # The first release did not count who has a channel, so there the cause is unknown.
    if resampled and resampled.threshold_level and layout.element == "channel":
        reasons[:] = ", for flat or missing signals"
        if counts := sample.n_present:
            total, whom = _total(sample)
            for k in np.flatnonzero(np.less(counts, total)).tolist():
                reasons[k] = (
                    f", bad or absent in {total - counts[k]} of the {total} {whom}"
                )
    if isinstance(sample, SubjectSample) and sample.roi:
        for k, place in enumerate(layout.space):
            if (n := _n_having(sample, place)) < sample.n_subjects:
                reasons[k] = f", with channels in only {plural(n, 'subject')}"
    if resampled and resampled.exclude:
        mask = np.zeros(np.prod(resampled.exclude["shape"]), bool)
        for start, stop in resampled.exclude["runs"]:
            mask[start:stop] = True
        reasons[mask.reshape(-1, len(reasons)).all(axis=0)] = ", which we excluded"
    return "; ".join(
        _listed(layout, places[reasons[places] == reason], _MOST_NAMES) + reason
        for reason in dict.fromkeys(reasons[places])
    )


def _n_having(sample: SubjectSample, place: str | tuple[str, str]) -> int:
    """Count the subjects with channels in a region, or in both regions of an edge."""
    regions = place if isinstance(place, tuple) else (place,)
    return sum(all(map(own.get, regions)) for own in sample.roi or [])


def _total(sample: Sample) -> tuple[int, str]:
    if isinstance(sample, SubjectSample):
        return sample.n_subjects, "subjects"
    return sum(sample.n_observations), "observations"


def _axis(layout: Layout, dim: str, at: np.ndarray) -> str:
    nouns = {"time": ("time", "times"), "freq": ("frequency", "frequencies")}
    noun = nouns.get(dim.rpartition("_")[2], ("value", "values"))[len(at) > 1]
    spacing = ", log-spaced" if dim == "freq" and layout.is_log_spaced(dim) else ""
    return f"{len(at):,} {noun} ({span_text(layout, dim, at)}{spacing})"


def _space(parts: Parts, places: np.ndarray) -> str:
    layout, resampled = parts.layout, parts.description.resampled
    if layout.element == "edge" and noun_of(layout, "") == "edge":
        nodes = list(dict.fromkeys(np.ravel(layout.space[places].tolist())))
        names = f" ({', '.join(nodes)})" if len(nodes) <= _MOST_NAMES else ""
        edges = plural(
            len(places), "directed edge" if layout.directed else "undirected edge"
        )
        return f"{edges} among {len(nodes)} nodes{names}"
    if layout.element == "region":
        return count_places(layout, places)
    # Channels that were picked by name cannot be told from their number.
    picks = resampled.picks if resampled else None
    by_name = isinstance(picks, list) and not set(map(str, picks)).isdisjoint(
        layout.space
    )
    return _listed(layout, places, len(places) if by_name else _MOST_NAMES)


def _listed(layout: Layout, places: np.ndarray, most: int) -> str:
    text = count_places(layout, places)
    if layout.named_space and len(places) <= most:
        return f"{text} ({', '.join(place_name(layout, k) for k in places)})"
    return text


def _regions(parts: Parts, places: np.ndarray) -> list[str]:
    sample, entries = parts.description.sample, []
    assert isinstance(sample, SubjectSample) and sample.roi is not None
    if sample.n_pairs:
        return [_edges(parts.layout, sample, places)]
    for name in parts.layout.space[places]:
        held = {k: own[name] for k, own in enumerate(sample.roi) if own.get(name)}
        channels = [sorted(map(str, names)) for names in held.values()]
        sizes = list(map(len, channels)) or [0]
        which = f"{count_range(sizes)} {'channels' if max(sizes) > 1 else 'channel'}"
        if len(held) > 1:
            which += f" in each subject and {sum(sizes):,} in all"
        if len(set(map(tuple, channels))) == 1 and sizes[0] <= _MOST_NAMES:
            which += f": {', '.join(channels[0])}"
        trials = plural(sum(sample.n_trials[k] for k in held), "trial")
        entries.append(
            f"{quoted([name])} ({plural(len(held), 'subject')}, {trials}, {which})"
        )
    return [f"The regions were {joined(entries)}."]


def _edges(layout: Layout, sample: SubjectSample, places: np.ndarray) -> str:
    n_pairs = sample.n_pairs or []
    entries = (
        f"{quoted([layout.name(layout.space[k])])} "
        f"({plural(_n_having(sample, layout.space[k]), 'subject')}, "
        f"{plural(n_pairs[k], 'pair')} of channels)"
        for k in places
    )
    return f"The edges between regions were {joined(entries)}."


def _absences(parts: Parts, places: np.ndarray) -> list[str]:
    """Say if some subjects lack some channels, as when these are bad."""
    layout, arrays, description = parts
    sample = description.sample
    counts = np.array(sample.n_present or [])
    # Older results did not count. A simple effect, which has its d, is of some subjects only.
    if not len(counts) and "subject_effects" in arrays and "cohens_d" not in arrays:
        known = ~np.isnan(arrays["subject_effects"])
        counts = known.reshape(len(known), -1, layout.shape[-1]).any(axis=1).sum(axis=0)
    total, whom = _total(sample)
    if len(counts) != layout.shape[-1] or counts[places].min() >= total:
        return []
    fewer = places[counts[places] < total]
    return [
        f"For {_listed(layout, fewer, _MOST_NAMES)}, only {count_range(counts[fewer])} of the "
        f"{total} {whom} had data that were not bad or absent, and the test "
        "used those."
    ]


def describe_neighbours(layout: Layout, resampled: Resampled) -> str:
    """Say which points could join into a cluster."""
    if resampled.adjacency is False:
        return "No points were neighbours."
    if _spans_several_axes(layout, resampled.adjacency_size or 0):
        return f"Neighbours were given by {_matrix(resampled)} over several axes."
    stepped, ways = _stepped_axis(layout, resampled), []
    for dim, size in zip(layout.dims, layout.shape, strict=True):
        step = resampled.max_step if dim == stepped else 1
        noun = _PLURALS.get(dim, f"values of {dim}")
        if dim != "space" and size > 1 and step:
            ways.append(
                f"{noun} up to {step} samples apart"
                if step > 1
                else f"consecutive {noun}"
            )
    sentences = [f"Points were neighbours at {' or '.join(ways)}."] if ways else []
    if layout.dims[-1] == "space" and layout.shape[-1] > 1:
        sentences.append(_in_space(layout, resampled))
    return " ".join(sentences)


def _spans_several_axes(layout: Layout, size: int) -> bool:
    """A large matrix may also be one over channels, of which only some were tested."""
    if size <= (n_space := layout.shape[-1]):
        return False
    return layout.info is None or size in n_space * np.cumprod(layout.shape[-2::-1])


def _stepped_axis(layout: Layout, resampled: Resampled) -> str | None:
    """As in MNE, `max_step` is along a plain array's first axis, and not for its lattice."""
    if layout.kind != "array" or layout.has_values("time") or layout.unordered:
        return "time"
    return None if resampled.adjacency is None else layout.dims[0]


def _matrix(resampled: Resampled) -> str:
    size, links = resampled.adjacency_size, resampled.adjacency_links
    count = "" if links is None else f" ({plural(links, 'link')})"
    return f"our own {size} × {size} matrix{count}"


def _in_space(layout: Layout, resampled: Resampled) -> str:
    adjacency, kinds = resampled.adjacency, set(kinds_of(layout))
    noun = "channel" if any(kinds) else noun_of(layout, "")
    if adjacency == "network":
        return "Edges that shared a node were neighbours (a network-based statistic)."
    if resampled.adjacency_size:
        return f"Neighbours in space were given by {_matrix(resampled)}."
    if adjacency not in (None, "separate"):  # all that is left is a source space
        return f"Sources were neighbours if they were adjacent in the {adjacency}."
    if adjacency is None and kinds & set(SCALP_TYPES):
        found = "Neighbouring channels were found from the sensor layout"
        found += ", for each channel type on its own." if len(kinds) > 1 else "."
        has_others = kinds - set(SCALP_TYPES)
        return f"{found} Channels of other types had none." if has_others else found
    is_line = (
        layout.kind == "array" and layout.element == "channel" and not layout.unordered
    )
    if adjacency is None and is_line and layout.info is None:
        return f"Consecutive {noun}s were neighbours."
    return f"Different {noun}s were never neighbours."
