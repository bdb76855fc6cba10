"""Writes a file whole or not at all."""

import errno
import os
import shutil
import uuid
from contextlib import suppress
from pathlib import Path

NO_ROOM = errno.ENOSPC, errno.EDQUOT, errno.EFBIG
"""The errors of a full disk, of a quota, and of a limit on the size of files."""


def write_whole(path: Path, content: bytes, overwrite: bool) -> None:
    """Write beside the target and then rename, so that a failure leaves all as it was."""
    draft = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with open(draft, "xb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())  # a network drive may report a full disk only now
        if overwrite:
            with suppress(OSError):  # there is no old file, or the drive has no modes
                shutil.copymode(path, draft)
            os.replace(draft, path)
        else:
            _rename_unless_taken(draft, path)
    finally:
        with suppress(OSError):
            draft.unlink()


def _rename_unless_taken(draft: Path, path: Path) -> None:
    """Unlike a rename, a new link fails if another process has just taken the name."""
    try:
        os.link(draft, path)
    except FileExistsError:
        raise
    except OSError:  # the drive has no links, so claim the name with an empty file
        path.touch(exist_ok=False)
        try:
            os.replace(draft, path)
        except BaseException:
            path.unlink()
            raise
