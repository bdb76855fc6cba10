"""Each subject's value in a cluster: by condition, or against the predictor."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from scipy import stats

from ...inputs.subjects.condition_means import levels_in
from ...inputs.subjects.participants import id_text
from ...results.description import SubjectSample
from ...results.effect_sizes import NO_SUBJECT_VALUES, effect_means
from ...results.text.adjustment import at_levels
from ...results.text.wording import joined, signal_unit
from ..page.canvas import wrapped
from ..page.fitting import name_ticks, plain
from ..page.style import line_width, scaled
from ..view import LABEL_WIDTH, Focus, View, unquoted

_COVERAGE = 0.95
_MOST_LEVELS = 2  # of a number that stands for groups


class Values(NamedTuple):
    """What a result holds of its subjects at one focus."""

    table: np.ndarray
    """Shape (n_subjects, n_columns), in the unit of `label`."""
    columns: list[str]
    groups: list[str] | None
    label: str
    zero: float | None = None
    """The value without an effect, if the values are effects."""


def why_no_subjects(view: View, focus: Focus) -> str:
    """Say why a focus has no values of single subjects, if it has none."""
    if "subject_effects" in view.arrays or "point_means" in view.arrays:
        return ""
    if "cluster_means" not in view.arrays:
        return NO_SUBJECT_VALUES
    return (
        "" if focus.cluster >= 0 else "It holds its subjects' values in clusters alone."
    )


def subjects(ax: Axes, view: View, focus: Focus) -> None:
    """Draw a dot for each subject, beside the means or under a line of least squares."""
    values, title = _values(view, focus)
    numbers, levels = _predictors(view)
    groups = np.array(values.groups or levels or [""] * len(values.table))
    label = f"One {_row_noun(view, len(groups))}"
    if values.zero is not None:
        ax.axhline(values.zero, color="0.6", linewidth=0.6)
    ax.plot([], [], "o", color="0.55", ms=scaled(3.6), mew=0, label=label)
    if len(numbers) == 1:
        _against(ax, view, values, groups, *numbers.popitem())
    else:
        _by_condition(ax, view, values, groups)
    notes = [view.method.selection_note, _unadjusted(view)]
    if not _shows_effects(view, focus) and any(notes):
        title += f"\n({', '.join(filter(None, notes))})"
    ax.set(ylabel=values.label, title=plain(title))
    ax.spines[["top", "right"]].set_visible(False)


def _unadjusted(view: View) -> str:
    """The subjects' own values allow for nothing that differs between subjects."""
    adjustment = view.method.adjustment
    if adjustment.held_at and view.method.effect_columns:
        return f"all subjects; tested {at_levels(adjustment.held_at)}"
    if adjustment.covariates:
        verb = "not adjusted across subjects" if _are_betas(view) else "not adjusted"
        return f"{verb} for {joined(adjustment.covariates)}"
    return ""


def _are_betas(view: View) -> bool:
    """Whether ``cluster_means`` holds each subject's betas, as a model of two levels does."""
    rows = view.description.rows
    return bool(view.method.effect_columns) and rows.conditions != ["mean"]


def _shows_effects(view: View, focus: Focus) -> bool:
    """Conditions say more than their difference, where a result holds both."""
    has_means = "point_means" in view.arrays or focus.cluster >= 0
    has_conditions = has_means and len(view.description.rows.conditions or []) > 1
    return "subject_effects" in view.arrays and not has_conditions


def _values(view: View, focus: Focus) -> tuple[Values, str]:
    """Return the values, and a title that says where they were taken."""
    arrays, peak = view.arrays, np.ravel_multi_index(focus.peak, view.stat.shape)
    at_peak = view.where(focus.peak, view.layout.dims) if view.stat.size > 1 else ""
    if _shows_effects(view, focus):
        if view.outcome.values or not (points := view.extent(focus)).any():
            return _effects(view, focus, np.array([peak])), at_peak
        title = _mean_over(view, view.outcome.noun if focus.points.any() else "cluster")
        return _effects(view, focus, np.flatnonzero(points)), title
    if "point_means" in arrays:
        tested = np.flatnonzero(~np.isnan(arrays["p_pointwise"]))
        return _means(
            view, focus, arrays["point_means"][tested.searchsorted(peak)]
        ), at_peak
    is_part = not np.array_equal(view.extent(focus), arrays["labels"] == focus.cluster)
    title = _mean_over(view, "surrounding cluster" if is_part else "cluster")
    return _means(view, focus, arrays["cluster_means"][focus.cluster]), title


def _mean_over(view: View, noun: str) -> str:
    """F joins effects of both signs, which would cancel, so only the peak's are averaged."""
    part = "\n(peak's sign)" if view.method.distribution == "F" else ""
    return f"{noun.capitalize()} mean{part}"


def _effects(view: View, focus: Focus, points: np.ndarray) -> Values:
    table = effect_means(view.outcome.parts, points)[:, view.column(focus) or [0]]
    groups = view.method.subject_group_names or view.description.rows.row_groups
    label = view.effect_label(focus)
    if view.method.subject_groups:  # each has a value, and only the groups a difference
        label = plain(view.unit(focus).label("Subject's own value"))
    factor = view.unit(focus).factor
    return Values(table * factor, [""], groups, label, view.no_effect(focus))


def _means(view: View, focus: Focus, table: np.ndarray) -> Values:
    rows, unit = (
        view.description.rows,
        signal_unit(view.layout, view.kinds[focus.peak[-1]]),
    )
    names, label, zero = rows.conditions or [], unit.label(view.signal_name), None
    if _are_betas(view) and names != ["Intercept"]:
        names, zero = list(map(unquoted, rows.condition_meanings or names)), 0.0
        if (
            unit.name and rows.conditions_are_slopes is not False
        ):  # older results cannot tell
            unit = unit._replace(name=f"{unit.name} per unit")
        label = unit.label("Beta")
        label += f"\n{names[0]}" if len(names) == 1 else ""
    elif view.method.stat_across_subjects and len(names) == 1 and not rows.row_groups:
        zero = view.method.reference * unit.factor
    label = plain(wrapped(label, LABEL_WIDTH))
    columns = names if len(names) > 1 else [""]
    return Values(table * unit.factor, columns, rows.row_groups, label, zero)


def _predictors(view: View) -> tuple[dict[str, np.ndarray], list[str]]:
    """Return the predictors that are measured on a scale, and each row's other levels."""
    numbers, levels = {}, []
    for name, column in (view.description.rows.row_predictors or {}).items():
        is_text = any(isinstance(value, str) for value in column)
        if is_text or len(set(column)) <= _MOST_LEVELS:
            levels.append([v if is_text else f"{name}: {id_text(v)}" for v in column])
        else:
            numbers[name] = np.array(column, float)
    return numbers, [", ".join(map(str, row)) for row in zip(*levels, strict=True)]


class _Cell(NamedTuple):
    """One group in one condition."""

    name: str
    rows: np.ndarray
    column: int


def _cells(view: View, values: Values, groups: np.ndarray) -> list[tuple[_Cell, Any]]:
    """Return each group in each condition, with its colour."""
    shown = sorted(set(view.method.compared_groups or groups.tolist()))
    cell_name = view.method.cell_name
    cells = [
        _Cell(cell_name(group if len(shown) > 1 else "", name), groups == group, column)
        for group in shown
        for column, name in enumerate(values.columns)
    ]
    return list(zip(cells, _colors(view, [cell.name for cell in cells]), strict=True))


def _colors(view: View, names: list[str]) -> list[Any]:
    """A cell has the colour of the waveform to which it belongs, if each has one."""
    if len(names) == 1:
        return ["0.3"]
    curves = view.description.rows.waveform_conditions or []
    owners = [
        [curves.index(name)]
        if name in curves
        else [k for k, c in enumerate(curves) if {*levels_in(c)} <= {*levels_in(name)}]
        for name in names
    ]
    if all(len(own) == 1 for own in owners):
        return [view.styles(curves)[own[0]]["color"] for own in owners]
    return [style["color"] for style in view.styles(names)]


def _dots(ax: Axes, x: np.ndarray, y: np.ndarray, color: Any) -> None:
    ax.scatter(x, y, scaled(3.6) ** 2, color=color, alpha=0.6, lw=0, zorder=2)


def _row_noun(view: View, n_rows: int) -> str:
    sample = view.description.sample
    n_named = len(set(sample.subject_ids or []))
    n_subjects = sample.n_subjects if isinstance(sample, SubjectSample) else n_named
    return "subject" if n_subjects == n_rows else "observation"


def _by_condition(ax: Axes, view: View, values: Values, groups: np.ndarray) -> None:
    cells, places = _cells(view, values, groups), np.full(values.table.shape, np.nan)
    for x, ((_, rows, column), color) in enumerate(cells):
        own = values.table[rows, column]
        places[rows, column] = x + np.linspace(-0.25, 0.05, len(own))
        _dots(ax, places[rows, column], own, color)
        _mean(ax, x + 0.22, own[~np.isnan(own)], color)
    if values.table.shape[1] > 1:  # a line joins each subject's conditions
        drawn = ~np.isnan(places[:, 0])
        style: Any = dict(color="0.8", linewidth=scaled(0.5), zorder=1)
        ax.plot(places[drawn].T, values.table[drawn].T, **style)
    name_ticks(ax, [cell.name for cell, _ in cells])


def _mean(ax: Axes, x: float, own: np.ndarray, color: Any) -> None:
    if len(own) < 2:
        return
    mean = own.mean()
    margin = stats.t.isf((1 - _COVERAGE) / 2, len(own) - 1) * stats.sem(own)
    style: Any = dict(marker="D", ms=scaled(4), linewidth=line_width())
    ax.plot(
        [x] * 3, mean + margin * np.r_[-1, 0, 1], color=color, markevery=[1], **style
    )
    ax.plot([], [], color="0.3", label=f"Mean, {_COVERAGE:.0%} t interval", **style)


def _against(
    ax: Axes, view: View, values: Values, groups: np.ndarray, name: str, x: np.ndarray
) -> None:
    for cell, color in _cells(view, values, groups):
        y = values.table[:, cell.column]
        rows = cell.rows & ~np.isnan(y)
        _dots(ax, x[rows], y[rows], color)
        if len(np.unique(x[rows])) > 1:
            ends = np.array([x[rows].min(), x[rows].max()])
            line = np.polynomial.Polynomial.fit(x[rows], y[rows], 1)(ends)
            words: Any = dict(gid=plain(cell.name), label="Least-squares line")
            ax.plot(ends, line, color=color, linewidth=line_width(), **words)
    ax.set_xlabel(plain(name))
