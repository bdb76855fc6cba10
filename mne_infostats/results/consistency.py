"""Checks that the parts of a result fit each other, before it is saved or used."""

from typing import Any

import numpy as np

from ..inputs.space.layout import SOURCE_KINDS, Layout
from .description import Description, Resampled, SubjectSample, links_digest

_KINDS = ("evoked", "tfr", "spectrum", "connectivity", "array", *SOURCE_KINDS)
_ALWAYS = (
    "stat",
    "effect",
    "p_pointwise",
    "labels",
    "cluster_stats",
    "cluster_pv",
    "H0",
)

_SUBJECT_MODEL = ("subject_contrasts", "subject_tested", "subject_held")

NO_MAPS = (
    *_SUBJECT_MODEL,
    "cluster_stats",
    "cluster_pv",
    "cluster_means",
    "cluster_d",
    "point_means",
    "H0",
    "tdp_null",
    "waveforms",
    "waveform_clusters",
    "waveform_sizes",
    "adjacency",
    "patterns",
    "model",
)
"""The arrays that do not have a value at each point."""


def check_consistency(
    layout: Layout, arrays: dict[str, np.ndarray], params: Any
) -> None:
    """Raise a ValueError that names the first part that does not fit."""
    description = Description.from_params(params)
    _check_layout(layout)
    if absent := [name for name in _needed(arrays, description) if name not in arrays]:
        raise ValueError(f"it lacks the array {absent[0]!r}")
    _check_counts(description)
    for name, values in arrays.items():
        shape = _expected_shape(name, layout, arrays, description)
        _require(values.dtype.kind in "biuf", f"{name!r} does not hold numbers")
        _require(
            values.shape == shape, f"{name!r} has the shape {values.shape}, not {shape}"
        )
        if name.startswith("p_") or name == "cluster_pv":
            _require(
                not np.any((values <= 0) | (values > 1)), f"{name!r} holds no p-values"
            )
    _require(not np.isnan(arrays["cluster_pv"]).any(), "a cluster has no p-value")
    labels = arrays["labels"]
    _require(
        labels.dtype.kind == "i"
        and np.array_equal(
            np.unique(labels[labels != -1]), range(len(arrays["cluster_pv"]))
        ),
        "its labels do not number its clusters",
    )
    if description.resampled:
        _check_points(layout, arrays, description.resampled)
    _require(
        {"mne", "mne_infostats"} <= set(description.versions),
        "its versions are missing",
    )


def _needed(arrays: dict[str, np.ndarray], description: Description) -> list[str]:
    """Name the arrays that a result must hold."""
    needed = list(_ALWAYS)
    if description.resampled:
        for name in "cluster", "maxstat", *description.resampled.corrections:
            needed += ["tdp_p", "tdp_null"] if name == "tdp" else [f"p_{name}"]
    if description.family:
        needed.append("p_fdr")
    if description.rows.conditions:
        needed.append("cluster_means")
    if arrays.keys() & _SUBJECT_MODEL:
        needed += [*_SUBJECT_MODEL, "cluster_means"]
    if "cohens_d" in arrays or "standard_error" in arrays:
        needed += ["cohens_d", "df", "n_effective"]
    if "waveforms" in arrays:
        needed += ["waveform_clusters", "waveform_sizes"]
    return [*needed, description.point_scores] if description.point_scores else needed


def _require(holds: Any, fault: str) -> None:
    if not holds:
        raise ValueError(fault)


def _check_counts(description: Description) -> None:
    sample = description.sample
    if isinstance(sample, SubjectSample):
        _require(
            len(sample.n_trials) == sample.n_subjects, "its subjects do not add up"
        )
    else:
        _require(min(sample.n_observations, default=-1) >= 0, "it has no observations")
    _require((description.quantities.df or 0) >= 0, "its df is negative")


def _check_points(
    layout: Layout, arrays: dict[str, np.ndarray], resampled: Resampled
) -> None:
    _require(resampled.seed >= 0, "its seed is negative")
    _require(
        resampled.n_points == np.sum(~np.isnan(arrays["p_pointwise"])),
        "n_points is not the number of points with a p-value",
    )
    if resampled.adjacency_links is not None:
        _require(
            "adjacency" in arrays
            and links_digest(arrays["adjacency"]) == resampled.adjacency_digest,
            "its adjacency is missing, or is not the one that was applied",
        )
    if excluded := resampled.exclude:
        _require(
            tuple(excluded.get("shape", ())) in (layout.shape, layout.shape[-1:])
            and np.max(excluded.get("runs", np.inf)) <= np.prod(excluded["shape"]),
            "its excluded points do not fit its maps",
        )


def _check_layout(layout: Layout) -> None:
    _require(layout.kind in _KINDS, f"it has the unknown kind {layout.kind!r}")
    _require(layout.element in ("channel", "region", "edge"), "its space is unknown")
    _require(
        layout.coords and all(values.ndim == 1 for values in layout.coords.values()),
        "its axes are missing, or are no lists",
    )
    if layout.signals is not None:
        _check_layout(layout.signals)
    n_space = layout.shape[-1]
    if layout.kind in SOURCE_KINDS:
        n_vertices = sum(map(len, layout.vertices or []))
        _require(n_vertices == n_space, "its vertices do not fit its maps")
    elif layout.kind == "connectivity":
        ends = {node for edge in layout.space for node in edge}
        _require(ends <= set(layout.nodes or []), "its edges do not fit its nodes")
    elif layout.kind != "array":
        _require(layout.info is not None, "its channels are missing")
    if layout.positions is not None:
        _require(
            layout.positions.shape == (n_space, 3), "its positions do not fit its maps"
        )
    if anatomy := layout.anatomy:
        n_points, rows = len(anatomy.points), (anatomy.triangles, anatomy.places)
        _require(
            anatomy.points.shape == (*anatomy.spaces.shape, 3)
            and anatomy.triangles.shape[1:] == (3,)
            and anatomy.places.shape == (n_space,)
            and all(
                x.dtype.kind == "i" and np.all((x >= 0) & (x < n_points)) for x in rows
            ),
            "its source space does not fit its maps",
        )


def _expected_shape(
    name: str, layout: Layout, arrays: dict[str, np.ndarray], description: Description
) -> tuple[int | None, ...]:
    n_columns, sample = len(description.method.effect_columns), description.sample
    effect = (n_columns, *layout.shape) if n_columns > 1 else layout.shape
    n_subjects = (
        sample.n_subjects
        if isinstance(sample, SubjectSample)
        else sample.n_observations[0]
    )
    n_links = description.resampled.adjacency_links if description.resampled else None
    n_waveforms = len(arrays.get("waveforms", ()))
    shapes: dict[str, tuple[int | None, ...]] = {
        "effect": effect,
        "subject_effects": (n_subjects, *effect),
        "subject_weights": (n_subjects, *effect),
        "cluster_stats": (arrays["cluster_pv"].size,),
        "cluster_pv": (arrays["cluster_pv"].size,),
        "cluster_d": (arrays["cluster_pv"].size,),
        "point_means": (
            description.resampled.n_points if description.resampled else None,
            *np.shape(arrays.get("cluster_means", ()))[1:],
        ),
        "slopes": (len(description.method.cell_names), *layout.shape),
        "cell_means": (len(description.method.cell_names), *layout.shape),
        "waveform_clusters": (n_waveforms,),
        "waveform_sizes": (n_waveforms, 2),
        "waveforms": (
            n_waveforms,
            len(description.rows.waveform_conditions or ()),
            3,
            len(layout.coords.get("time", layout.coords[layout.dims[0]])),
        ),
        "tdp_null": (description.n_permutations,),
        "cluster_means": (
            arrays["cluster_pv"].size,
            *np.shape(arrays.get("cluster_means", ()))[1:2],
            len(description.rows.conditions or ()),
        ),
        "noise_ceiling": (2, *layout.shape),
        "model": (description.method.n_conditions,) * 2,
        "H0": (description.n_permutations,),
        "adjacency": (n_links, 2),
        "patterns": (
            len(description.method.pattern_names),
            *(layout.signals or layout).shape,
        ),
    }
    if name in _SUBJECT_MODEL:
        own, means = arrays[name].shape, arrays["cluster_means"].shape
        is_by_subject = name != "subject_contrasts"
        return (*means[1:2], *own[-1:]) if is_by_subject else (*own[:1], *means[-1:])
    return shapes.get(name, layout.shape)
