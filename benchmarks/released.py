"""Runs the same seeded calls in a release and in this checkout, and compares them."""

import argparse
import os
import pickle
import subprocess
import sys
import tempfile
import warnings
from functools import partial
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


def write_times(path):
    """Time our side of each benchmark in speed.py; the VAR bootstrap on 64 draws."""
    import mne
    from speed import observations, study
    from timing import seconds

    import mne_infostats as mis

    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    (epochs, y), (few, adjacency), (many, _) = (
        study(),
        observations(20),
        observations(200),
    )
    info, con = partial(mis.info_permutation_cluster_test, rng=0), mis.connectivity
    shared = dict(adjacency=adjacency, rng=0)
    one = partial(mis.permutation_cluster_1samp_test, few, **shared)
    table = dict(zip("abc", y, strict=False))
    signals = np.random.default_rng(0).standard_normal((200, 32, 595))
    windowed = partial(con.info_connectivity, signals, window=1.0, step=0.1, sfreq=100)
    network = mis.simulation.simulate_var([0.5 * np.eye(8)], 120, 813, sfreq=256, rng=0)
    ddtf = con.var_estimator(
        "ddtf", np.arange(2.0, 51), order=15, window=0.4, step=3 / 256
    )
    work = {
        "RFX information": (partial(info, epochs, y), 3),
        "RFX information, two jobs": (partial(info, epochs, y, n_jobs=2), 3),
        "one-sample mass": (one, 15),
        "one-sample TFCE": (partial(one, dict(start=0, step=0.2)), 3),
        "two-sample mass": (
            partial(mis.permutation_cluster_test, np.split(many, 2), **shared),
            8,
        ),
        "regression": (
            partial(
                mis.regression_cluster_test,
                many,
                "a + b + c",
                "a",
                data=table,
                **shared,
            ),
            6,
        ),
        "LDA": (partial(info, many, y[0] > 0, measure="lda", **shared), 3),
        "windowed gcmi": (partial(windowed, "gcmi"), 3),
        "covgc": (partial(windowed, "covgc"), 2),
        "dDTF baseline test": (
            partial(
                con.baseline_test, network, ddtf, (None, 0.75), n_permutations=33, rng=0
            ),
            1,
        ),
    }
    times = {name: seconds(call, repeats) for name, (call, repeats) in work.items()}
    Path(path).write_bytes(pickle.dumps(times))


def run_in(package_root, task):
    """Run one of this file's writers with another copy of the package."""
    paths = os.pathsep.join(map(str, [package_root, ROOT / "tests"]))
    with tempfile.TemporaryDirectory() as folder:
        command = [
            sys.executable,
            __file__,
            "--task",
            task,
            output := Path(folder, task),
        ]
        subprocess.run(command, env={**os.environ, "PYTHONPATH": paths}, check=True)
        return pickle.loads(output.read_bytes())


def gap(released, current):
    """The largest difference, as a share of the largest released value."""
    if not np.array_equal(np.isnan(released), np.isnan(current)):
        return np.inf
    largest = np.nanmax(np.abs(released), initial=1e-300)
    return np.nanmax(np.abs(released - current), initial=0) / largest


def compare_outcomes(release):
    released, current = (run_in(root, "write_outcomes") for root in (release, ROOT))
    n_identical = 0
    for name, maps in released.items():
        gaps = {key: gap(maps[key], current[name][key]) for key in maps}
        n_identical += not any(gaps.values())
        if any(gaps.values()):
            print(f"{name}:", ", ".join(f"{k} {v:.1e}" for k, v in gaps.items() if v))
    print(f"{n_identical} of {len(released)} calls are identical to the last bit.")


def compare_times(release, n_rounds):
    """The two take turns, and each keeps its best time."""
    rounds = [
        [run_in(root, "write_times") for root in (release, ROOT)]
        for _ in range(n_rounds)
    ]
    print("| work | release | now | ratio |\n|---|---|---|---|")
    for name in rounds[0][0]:
        before, now = np.min(
            [[times[name] for times in pair] for pair in rounds], axis=0
        )
        print(f"| {name} | {before:.3g} s | {now:.3g} s | {now / before:.2f} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release", help="a commit, or a folder that holds the package")
    parser.add_argument(
        "--times", type=int, metavar="ROUNDS", help="compare speed instead"
    )
    parser.add_argument("--task", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.task:
        sys.exit(globals()[args.task](args.release))
    with tempfile.TemporaryDirectory() as folder:
        if Path(args.release).is_dir():
            folder = args.release
        else:
            archive = subprocess.check_output(
                ["git", "archive", args.release], cwd=ROOT
            )
            subprocess.run(["tar", "x", "-C", folder], input=archive, check=True)
        compare_times(folder, args.times) if args.times else compare_outcomes(folder)
