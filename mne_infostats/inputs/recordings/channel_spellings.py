"""Makes one channel of names that subjects spell in different letter cases."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

import mne

from ...utils.messages import listing, warn
from ...utils.state import quiet_mne

IMPLANTED = ("seeg", "ecog", "dbs")


class Spellings:
    """The first spelling of each channel of a study."""

    def __init__(self, own_contacts: bool = False) -> None:
        # Where regions align the subjects, their contacts' names are unrelated.
        self._exempt_types = IMPLANTED if own_contacts else ()
        self._first: dict[str, str] = {}
        self._seen: set[str] = set()
        self._warned = False

    def of_info(self, info: mne.Info, owner: str) -> mne.Info:
        """Return the info, or a copy in the study's spelling."""
        kinds = zip(info.ch_names, info.get_channel_types(), strict=True)
        names = [name for name, kind in kinds if kind not in self._exempt_types]
        if renamed := self._renamed(names, owner):
            with quiet_mne():
                return info.copy().rename_channels(renamed)
        return info

    def of_container(self, con: Any, owner: str) -> Any:
        """Return connectivity, or a copy in the study's spelling."""
        names = [name for name in con.names if isinstance(name, str)]
        if renamed := self._renamed(names, owner):
            con = con.copy()
            con.rename_nodes(renamed)
        return con

    def _renamed(self, names: Iterable[str], owner: str) -> dict[str, str]:
        names = list(names)
        counts, renamed = Counter(name.casefold() for name in names), {}
        for name in names:
            # Where one subject has both A1 and a1, they are two channels.
            if counts[name.casefold()] > 1 or name in self._seen:
                self._seen.add(name)
            elif self._first.setdefault(name.casefold(), name) != name:
                renamed[name] = self._first[name.casefold()]
        if renamed and not self._warned:
            self._warned = True
            pairs = listing((f"{old} is {new}" for old, new in renamed.items()), 4)
            warn(
                "Names that differ only in letter case are taken as one channel: in "
                f"{owner}, {pairs}. Use rename_channels to spell them alike."
            )
        return renamed
