"""Fails if reading the study left a doubt about which row belongs to which trial."""

from ..inputs.subjects.provenance import reported
from ..results.checks import Check
from .evidence import Evidence, checker


@checker("join")
def check_join(_: Evidence) -> Check | None:
    """Pass on what the running call found while it joined tables to recordings."""
    doubt = reported()
    return Check.failed("join", doubt.finding, doubt.advice) if doubt else None
