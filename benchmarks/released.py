"""Runs the same seeded calls in a release and in this checkout, and compares them."""

import argparse
import os
import pickle
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[1]


def write_outcomes(path):
    import mne
    from released_calls import calls

    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    outcomes = {}
    for name, call in calls().items():
        result = call()
        maps = dict(stat=result.stat, effect=result.effect, H0=result.H0)
        maps |= dict(scores=result.t_obs, cluster_pv=result.cluster_pv)
        for correction in ("auto", None, *["maxstat"] * bool(len(result.H0))):
            maps[f"p ({correction})"] = result.pvalues(correction)
        outcomes[name] = maps
    Path(path).write_bytes(pickle.dumps(outcomes))


def outcomes_of(package_root, scratch):
    paths = os.pathsep.join(map(str, [package_root, ROOT / "tests"]))
    command = [sys.executable, __file__, "--write", scratch / "outcomes"]
    subprocess.run(command, env={**os.environ, "PYTHONPATH": paths}, check=True)
    return pickle.loads((scratch / "outcomes").read_bytes())


def gap(released, current):
    """The largest difference, as a share of the largest released value."""
    if not np.array_equal(np.isnan(released), np.isnan(current)):
        return np.inf
    largest = np.nanmax(np.abs(released), initial=1e-300)
    return np.nanmax(np.abs(released - current), initial=0) / largest


def compare(release):
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        if not Path(release).is_dir():
            archive = subprocess.check_output(["git", "archive", release], cwd=ROOT)
            subprocess.run(["tar", "x", "-C", scratch], input=archive, check=True)
            release = scratch
        released, current = (outcomes_of(root, scratch) for root in (release, ROOT))
    n_identical = 0
    for name, maps in released.items():
        gaps = {key: gap(maps[key], current[name][key]) for key in maps}
        n_identical += not any(gaps.values())
        if any(gaps.values()):
            print(f"{name}:", ", ".join(f"{k} {v:.1e}" for k, v in gaps.items() if v))
    print(f"{n_identical} of {len(released)} calls are identical to the last bit.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "release", nargs="?", default="9a7377d", help="commit or folder"
    )
    parser.add_argument("--write", help=argparse.SUPPRESS)
    args = parser.parse_args()
    write_outcomes(args.write) if args.write else compare(args.release)
