"""A result as HTML. Every text is escaped, and hidden from MathJax."""

from collections.abc import Sequence
from html import escape
from typing import Any

import pandas as pd

from ..inputs.layout import Layout
from .checks import Check

MOST_ROWS = 10

_HIDDEN = ["p_error", "channels", "peak_time", "peak_freq", "peak_effect"]


def _plain(body: str) -> str:
    return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def summary(headline: str, count: str, table: pd.DataFrame, layout: Layout) -> str:
    """Return what was tested, and the first rows of the cluster table."""
    hidden = [*_HIDDEN, *(name for name in table if name.startswith("max_effect"))]
    shown = table.drop(columns=hidden, errors="ignore").reset_index()

    def cell(value: Any) -> str:
        text = f"{value:.4g}" if isinstance(value, float) else layout.name(value)
        return f"<td>{escape(text)}</td>"

    head = "".join(f"<th>{escape(column)}</th>" for column in shown.columns)
    rows = "".join(
        f"<tr>{''.join(map(cell, row))}</tr>" for row in shown.itertuples(index=False)
    )
    body = f"<thead><tr>{head}</tr></thead><tbody>{rows}</tbody>"
    body = f'<table class="table table-sm">{body}</table>'
    return _plain(
        f"<p><strong>{escape(headline)}</strong><br>{escape(count)}</p>"
        + (f'<div style="overflow-x: auto">{body}</div>' if len(shown) else "")
    )


def methods(text: str) -> str:
    """Return the methods paragraph, with its references as a list."""
    paragraph, _, references = text.rpartition("\n\n")
    items = "".join(f"<li>{escape(line)}</li>" for line in references.splitlines())
    return _plain(f"<p>{escape(paragraph)}</p><ul>{items}</ul>")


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
        f"<li><strong>{escape(check.name)}: {'passed' if check.passed else 'FAILED'}."
        f"</strong> {escape(check.finding)} {escape(check.advice)}</li>"
        for check in checks
    )
    return _plain(f"<ul>{items}</ul>")
