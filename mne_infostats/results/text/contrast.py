"""What a test of ``mne.stats`` did, and the sentences that say so."""

from dataclasses import dataclass
from typing import Literal

from ...utils.types import GroupResampling, OutType


@dataclass(frozen=True, kw_only=True)
class ContrastMethod:
    """One of the tests of ``mne.stats``."""

    stat_fun: Literal["t", "welch", "yuen", "F", "custom"]
    function: str | None
    function_options: str | None
    resampling: GroupResampling
    out_type: OutType
    inference: str = "single"
    paired: bool = False
    popmean: float = 0.0
    group_names: list[str] | None = None
    """The comment or event that is each group's own, if all have one."""
