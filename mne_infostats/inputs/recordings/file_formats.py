"""Opens each kind of file that can stand for a subject."""

from functools import lru_cache
from pathlib import Path
from typing import Any

import h5py
import mne

from ...utils.messages import listing
from ...utils.state import ignoring, quiet_mne
from .data_arrays import is_labelled, trial_axis
from .derived_averages import derived_averages, is_standard_error
from .eeglab import log_eeglab, read_eeglab

_EVOKED = ("-ave.fif", "_ave.fif", "-ave.fif.gz", "_ave.fif.gz")
_EPOCHS = ("epo.fif", "epo.fif.gz", ".set")
_HDF5 = (".h5", ".hdf5")


def read_file(path: Path) -> Any:
    """Return a file's object, or a list if it holds several."""
    if not path.is_file():
        raise FileNotFoundError(
            f"{str(path)!r} is a folder, where the file of one subject is needed."
            if path.is_dir()
            else f"There is no file {str(path)!r}."
        )
    try:
        with quiet_mne():
            inst = _read(path)
    except (MemoryError, ImportError, PermissionError):
        raise
    except Exception as error:  # MNE's readers fail in many ways on a foreign file
        if is_lock_error(error):
            raise locked(path) from error
        raise ValueError(
            f"Cannot read {str(path)!r} ({error}). Pass an -epo.fif or -ave.fif file, "
            "EEGLAB's epochs (.set), MNE's file of a TFR, spectrum, source estimate or "
            "connectivity, a DataArray (.nc), or a function that loads it."
        ) from error
    if path.suffix.lower() == ".set":
        log_eeglab(inst, path)
    return _observations(inst, path) if isinstance(inst, list) else inst


def _read(path: Path) -> Any:
    name = path.name.lower()
    if name.endswith(".nc") and not _holds_connectivity(path):
        with _open_array(path) as array:
            return array.load()
    if name.endswith(".nc"):
        from mne_connectivity import read_connectivity

        return read_connectivity(path)
    if name.endswith(".set"):
        return read_eeglab(path)
    if name.endswith(_EVOKED):
        return _read_averages(path)
    if name.endswith(".stc") or (name.endswith(_HDF5) and "vertices" in _fields(path)):
        return mne.read_source_estimate(path)
    if name.endswith(_HDF5):
        try:
            return mne.time_frequency.read_tfrs(path)
        except (KeyError, TypeError, ValueError, AttributeError):
            return mne.time_frequency.read_spectrum(path)
    # MNE's use of pandas is no concern of our users.
    with ignoring(DeprecationWarning, message="The inplace keyword"):
        return mne.read_epochs(path)


def _read_averages(path: Path) -> list[mne.Evoked]:
    averages = mne.read_evokeds(path)
    if all(map(is_standard_error, averages)):
        raise ValueError("it holds only standard errors")
    return averages


def _observations(averages: list[Any], path: Path) -> Any:
    """Leave out what was derived from a file's averages, and unpack a single one."""
    if derived := derived_averages(averages):
        mne.utils.logger.info(
            f"Leaving out {listing(derived.values())} of {path.name}."
        )
    averages = [x for k, x in enumerate(averages) if k not in derived]
    return averages[0] if len(averages) == 1 else averages


def _holds_connectivity(path: Path) -> bool:
    """mne-connectivity notes a container's class among the attributes of its array."""
    if not h5py.is_hdf5(path):
        return False
    with h5py.File(path, "r") as file:
        return any("data_structure" in part.attrs for part in file.values())


def _open_array(path: Path) -> Any:
    """Open a DataArray's file, without reading its values."""
    import xarray

    engine = "h5netcdf" if h5py.is_hdf5(path) else "scipy"  # netCDF 4 or 3
    return xarray.open_dataarray(path, engine=engine)


def _netcdf_has_trials(path: Path) -> bool:
    if _holds_connectivity(path):
        with h5py.File(path, "r") as file:
            return "epochs" in file
    with _open_array(path) as array:
        return not is_labelled(array) or trial_axis(array) is not None


def _fields(path: Path) -> set[str]:
    """Name what an HDF5 file of MNE holds, without reading it; nothing for several."""
    with h5py.File(path, "r") as file:
        group = file.get("mnepython", {})
        if list(group) == ["idx_0"]:  # write_tfrs saves a list of (comment, TFR)
            group = group["idx_0/idx_1"]
        return {key[4:] for key in group if key.startswith("key_")}


def content_of(path: Path) -> str | None:
    """Return ``"average"`` for a file of one, ``"trials"``, or None if it is neither."""
    name = path.name.lower()
    if name.endswith(_EPOCHS):
        return "trials"
    if name.endswith(".stc"):
        return "average"
    if name.endswith(_EVOKED):
        return "average" if _holds_one(path.absolute(), _stamp(path)) else None
    try:
        if name.endswith(".nc"):
            return "trials" if _netcdf_has_trials(path) else "average"
        fields = _fields(path) if name.endswith(_HDF5) else set()
    except (OSError, KeyError, TypeError, ValueError):
        read_file(path)  # says what is wrong with it
        return None
    return "trials" if "events" in fields else "average" if "data" in fields else None


def _stamp(path: Path) -> tuple[int, int] | None:
    return (path.stat().st_mtime_ns, path.stat().st_size) if path.exists() else None


@lru_cache(maxsize=1024)
def _holds_one(path: Path, stamp: tuple[int, int] | None) -> bool:
    """Only reading it tells, so remember the answer while the file is unchanged."""
    return not isinstance(read_file(path), list)


def is_lock_error(error: BaseException) -> bool:
    """Whether HDF5 failed to open a file because of another program's lock."""
    return isinstance(error, OSError) and "unable to lock file" in str(error).lower()


def locked(path: Path) -> OSError:
    """Return the error for a file that cannot be opened because of a lock."""
    return BlockingIOError(
        f"{str(path)!r} is locked: another program is writing to it. Close it there. If "
        "the drive has no locks, as some on a network, set HDF5_USE_FILE_LOCKING=FALSE."
    )
