"""What a test found when it checked its assumptions."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, fields

import pandas as pd

from ..utils.messages import AssumptionWarning, warn


@dataclass(frozen=True)
class Check:
    """One assumption, and whether the data bear it out."""

    name: str
    passed: bool
    finding: str
    """What was seen, in whole sentences."""
    advice: str
    """What to do about it; empty if the check passed."""

    @classmethod
    def ok(cls, name: str, finding: str) -> "Check":
        """Return a check that passed."""
        return cls(name, True, finding, "")

    @classmethod
    def failed(cls, name: str, finding: str, advice: str) -> "Check":
        """Return a check that failed."""
        return cls(name, False, finding, advice)


def announce(
    checks: Iterable[Check | None], known: Sequence[Check] = ()
) -> list[Check]:
    """Warn once of each failed check that is not `known`, and return those that applied."""
    applied = [check for check in checks if check is not None]
    for check in applied:
        if not check.passed and check not in known:
            warn(f"{check.finding} {check.advice}", AssumptionWarning)
    return applied


def check_table(checks: Sequence[Check]) -> pd.DataFrame:
    """Return one row for each check."""
    columns = [entry.name for entry in fields(Check)]
    return pd.DataFrame(map(asdict, checks), columns=columns).astype({"passed": bool})
