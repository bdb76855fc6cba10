"""What a test found when it checked its assumptions."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, fields

import pandas as pd

from ..utils.messages import AssumptionWarning, warn
from ..utils.validation import ALPHA

# These checks fail where p-values are valid, but easily taken for something else.
_CONSEQUENCES = {
    "main effect": "are those of a simple effect, and not of a main effect",
    "haemoglobin": "are those of two responses that cancel",
    "tail": "count differences in either direction",
    "threshold": "are those of clusters that hold nearly every point",
    "influence": "may tell of one subject, and not of the group",
    "precision": "may miss an effect",
    "shared geometry": "hold for these conditions alone",
    "relabellings": f"cannot reach {ALPHA}",
    "resolution": f"cannot reach {ALPHA}",
    "local resolution": "may miss an effect at places with very few subjects",
}


@dataclass(frozen=True)
class Check:
    """One assumption, and whether the data bear it out."""

    name: str
    passed: bool
    finding: str
    """What was seen, in whole sentences."""
    advice: str
    """What to do about it; empty if the check passed."""
    conclusive: bool = True
    """False if the data cannot show a violation. Such a check does not count as failed."""

    @classmethod
    def ok(cls, name: str, finding: str) -> "Check":
        """Return a check that passed."""
        return cls(name, True, finding, "")

    @classmethod
    def unknown(cls, name: str, reason: str, advice: str = "") -> "Check":
        """Return a check that could not tell. The `reason` continues a sentence."""
        return cls(name, True, f"Could not tell: {reason}", advice, conclusive=False)

    @property
    def outcome(self) -> str:
        """What a report calls the outcome."""
        if not self.conclusive:
            return "not judged"
        return "passed" if self.passed else "FAILED"


def failure_text(name: str) -> str:
    """Say what a failed check means for the p-values."""
    consequence = _CONSEQUENCES.get(name, "may be wrong")
    return f"The check of {name} failed, so the p-values {consequence}."


def announce(
    checks: Iterable[Check | None], known: Sequence[Check] = ()
) -> list[Check]:
    """Warn once of each failed check that is not `known`, and return those that applied."""
    applied = [_record(check) for check in checks if check is not None]
    for check in applied:
        if not check.passed and check not in known:
            warn(f"{check.finding} {check.advice}", AssumptionWarning)
    return applied


def _record(check: Check) -> Check:
    """Keep what a result stores of a check: its words, and not the mend behind them."""
    return Check(*(getattr(check, entry.name) for entry in fields(Check)))


def check_table(checks: Sequence[Check]) -> pd.DataFrame:
    """Return one row for each check."""
    columns = ["name", "passed", "finding", "advice"]
    return pd.DataFrame(map(asdict, checks), columns=columns).astype({"passed": bool})
