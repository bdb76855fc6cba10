"""A result as HTML. Every text is escaped, and hidden from MathJax."""

from collections.abc import Sequence
from html import escape

from ..utils.messages import plural
from .checks import Check
from .findings import Finding
from .text.methods_paragraph import MethodsSection
from .text.results_paragraph import Outcome
from .text.values import SingleValues
from .text.wording import number, p_value

_HEADINGS = {"time": "Times", "freq": "Frequencies", "space": "Places"}
_SIZES = {"direction": "Effect", "mean": "Mean effect", "d": "Cohen's d"}


def _plain(body: str) -> str:
    return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def summary(headline: str, outcome: Outcome) -> str:
    """Return what was tested, and a row for everything that is significant."""
    if values := outcome.values:
        rows = [_value_row(values, point) for point in values.shown()]
        count = f"{values.count}. {values.left_out()}".rstrip(" .")
    else:
        rows = [_row(outcome, f, rank) for rank, f in enumerate(outcome.found, 1)]
        count = outcome.count
    columns = dict.fromkeys(name for row in rows for name in row)
    head = "".join(f"<th>{escape(name)}</th>" for name in columns)
    body = "".join(
        "<tr>"
        + "".join(f"<td>{escape(row.get(k, ''))}</td>" for k in columns)
        + "</tr>"
        for row in rows
    )
    table = (
        '<div style="overflow-x: auto"><table class="table">'
        f"<thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>"
    )
    return _plain(
        f"<p><strong>{escape(headline)}</strong><br>{escape(count)}.</p>"
        + (table if rows else "")
    )


def _value_row(values: SingleValues, point: int) -> dict[str, str]:
    name = {"Where": values.name(point)} if values.name(point) else {}
    effect = f"{values.effect_name(point)}: {values.effect(point)}"
    return name | {"Test": ", ".join(values.test(point)), "Effect": effect}


def _row(outcome: Outcome, finding: Finding, rank: int) -> dict[str, str]:
    description, (leading, opposite) = (
        outcome.description,
        outcome.split_by_polarity(finding),
    )
    sizes = _listed(outcome.sizes(finding, leading))
    relation, p = p_value(finding.p, outcome.alpha)
    row = {outcome.noun.capitalize(): str(rank)}
    row["Cluster p" if outcome.whole else "Smallest p"] = (
        p if relation == "=" else f"{relation} {p}"
    )
    if outcome.whole and description.resampled:
        score = outcome.arrays["cluster_stats"][finding.cluster]
        row[description.resampled.cluster_stat.capitalize()] = number(score)
    row["Points"] = f"{len(finding.points):,}"
    for dim, span in outcome.extent(finding).items():
        row[_HEADINGS.get(dim, f"Along {dim}")] = span
    row["Peak at"] = outcome.peak_place(finding)
    row[f"{description.quantities.stat_name} at the peak"] = outcome.peak_value(finding)
    row |= {title: sizes[key] for key, title in _SIZES.items() if key in sizes}
    if len(opposite):
        other = _listed(outcome.sizes(finding, opposite))["mean"]
        row["Mean effect"] += f" over {plural(len(leading), 'point')}"
        row["In the opposite direction"] = (
            f"{other} over {plural(len(opposite), 'point')}"
        )
    if (percent := outcome.true_percent(finding)) is not None:
        row["True discoveries, at least"] = f"{percent}%"
    if outcome.whole:
        row["Index in clusters"] = str(finding.cluster)
    return row


def _listed(contrasts: list[dict[str, str]]) -> dict[str, str]:
    """Put several contrasts into one cell for each size, in the same order."""
    return {
        key: "; ".join(sizes.get(key, "–") for sizes in contrasts)
        for key in _SIZES
        if any(key in sizes for sizes in contrasts)
    }


def paragraphs(texts: Sequence[str]) -> str:
    """Return running text."""
    return _plain("".join(f"<p>{escape(text)}</p>" for text in texts))


def methods(section: MethodsSection) -> str:
    """Return the methods paragraph, with its references as a list."""
    items = "".join(f"<li>{escape(line)}</li>" for line in section.references)
    return _plain(f"<p>{escape(section.paragraph)}</p><ul>{items}</ul>")


def failures(failed: Sequence[Check]) -> str:
    """Return a notice for each failed check."""
    return "".join(
        _plain(
            f'<p class="alert alert-warning"><strong>Failed check ({escape(check.name)}):'
            f"</strong> {escape(check.finding)} {escape(check.advice)}</p>"
        )
        for check in failed
    )


def check_list(checks: Sequence[Check]) -> str:
    """Return every check with its outcome."""
    items = "".join(
        f"<li><strong>{escape(check.name)}: {check.outcome}."
        f"</strong> {escape(check.finding)} {escape(check.advice)}</li>"
        for check in checks
    )
    return _plain(f"<ul>{items}</ul>")
