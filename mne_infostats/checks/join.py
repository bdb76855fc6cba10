"""Fails if reading the study left a doubt about which row belongs to which trial."""

from ..inputs.subjects.provenance import reported
from ..results.checks import Check
from .advice import changing, failure
from .evidence import Evidence, checker


@checker("join")
def check_join(_: Evidence) -> Check | None:
    """Pass on what the running call found while it joined tables to recordings."""
    if (doubt := reported()) is None:
        return None
    return failure("join", doubt.finding, changing("mend the table", doubt.advice))
