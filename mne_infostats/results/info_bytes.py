"""Turns MNE's measurement info into the bytes of a FIF file and back, without the disk."""

import io
import struct

import mne
from mne.io.constants import FIFF

from ..utils.state import quiet_mne

_CLOSING_TAGS = 36  # bytes: the end of the measurement's block, and that of the file


class _StaysOpen(io.BytesIO):
    def close(self) -> None:
        """MNE closes what it has written to, which would discard the bytes."""


@quiet_mne()
def info_to_fif(info: mne.Info) -> bytes:
    """FIF cannot hold every name, so the channels are numbered."""
    info, stream = info.copy(), _StaysOpen()
    info.rename_channels({name: str(i) for i, name in enumerate(info.ch_names)})
    mne.io.write_info(stream, info)
    return stream.getvalue()


@quiet_mne()
def info_from_fif(content: bytes, n_channels: int) -> mne.Info:
    """MNE reads only raw recordings from memory, so the info gets one sample of zeros."""
    block = struct.pack(">i", FIFF.FIFFB_RAW_DATA)
    sample = (
        _tag(FIFF.FIFF_BLOCK_START, FIFF.FIFFT_INT, block)
        + _tag(FIFF.FIFF_DATA_BUFFER, FIFF.FIFFT_FLOAT, bytes(4 * n_channels))
        + _tag(FIFF.FIFF_BLOCK_END, FIFF.FIFFT_INT, block)
    )
    raw = content[:-_CLOSING_TAGS] + sample + content[-_CLOSING_TAGS:]
    return mne.io.Raw(io.BytesIO(raw), preload=True).info


def _tag(kind: int, data_type: int, data: bytes) -> bytes:
    return struct.pack(">4i", kind, data_type, len(data), FIFF.FIFFV_NEXT_SEQ) + data
