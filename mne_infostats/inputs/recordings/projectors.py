"""Notices projectors that MNE would apply on reading a file, but an object still lacks."""

from collections.abc import Iterable

import mne

from ...utils.messages import listing, warn


def warn_of_unapplied_projectors(info: mne.Info, channels: Iterable[str]) -> None:
    """Warn if such a projector would change any of these channels."""
    used = set(channels)
    waiting = [
        repr(projector["desc"])
        for projector in info["projs"]
        if not projector["active"] and used & set(projector["data"]["col_names"])
    ]
    if waiting:
        warn(
            f"The data have projectors that are not applied ({listing(waiting, 3)}). They "
            "are tested without them, whereas reading them from a file applies them. "
            "Call apply_proj() to use the projectors, or del_proj() to do without."
        )
