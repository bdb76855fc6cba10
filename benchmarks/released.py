"""Runs the same seeded calls in a release and in this checkout, and compares them."""

import argparse
import os
import pickle
import re
import subprocess
import sys
import tempfile
import warnings
from difflib import SequenceMatcher
from functools import partial
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[1]


def is_chosen(name, only):
    return not only or any(word.lower() in name.lower() for word in only)


def write_outcomes(path, only):
    import mne
    from released_calls import calls, terms_of

    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    outcomes = {}
    for name, call in calls().items():
        if is_chosen(name, only):
            outcomes[name] = {
                f"{term} {key}".strip(): value
                for term, result in terms_of(call()).items()
                for key, value in outcome_of(result).items()
            }
    Path(path).write_bytes(pickle.dumps(outcomes))


def outcome_of(result):
    """Return every array and text of a result, by name."""
    if isinstance(result, tuple):  # a difference in latency
        return result._asdict()
    # The private arrays hold the waveforms, the cluster means and the cell means.
    found = result._arrays | dict(scores=result.t_obs, cluster_pv=result.cluster_pv)
    for correction in ("auto", None, *["maxstat"] * bool(len(result.H0))):
        found[f"p ({correction})"] = result.pvalues(correction)
    found["table"] = result.to_data_frame().to_csv(sep=" ", float_format="%.6g")
    found["methods"] = re.sub(r"mne-infostats [\d.]+", "", result.methods_paragraph())
    if hasattr(result, "results_paragraph"):  # from 24f24dc on
        found["results"] = result.results_paragraph()
        found["checks"] = result.checks.to_csv(sep=" ", index=False)
    return found


FIRST_ANALYSIS = """
import mne_infostats as mis
epochs = mis.simulation.simulate_eeg(8, 100, rng=0).epochs
mis.info_permutation_cluster_test(epochs, "reward", rng=0, verbose="error").to_data_frame()
"""


def first_analysis():
    """The README's first test, in a new process that has to compile its kernels."""
    with tempfile.TemporaryDirectory() as cache:
        env = {**os.environ, "NUMBA_CACHE_DIR": cache}
        subprocess.run(
            [sys.executable, "-c", FIRST_ANALYSIS], env=env, cwd=cache, check=True
        )


def write_times(path, only):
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
        "first analysis, empty cache": (first_analysis, 1),
    }
    times = {
        name: seconds(call, repeats)
        for name, (call, repeats) in work.items()
        if is_chosen(name, only)
    }
    Path(path).write_bytes(pickle.dumps(times))


def run_in(package_root, task, only):
    """Run one of this file's writers with another copy of the package."""
    paths = [package_root, ROOT / "tests", os.environ.get("PYTHONPATH")]
    env = {**os.environ, "PYTHONPATH": os.pathsep.join(map(str, filter(None, paths)))}
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, task)
        command = [sys.executable, __file__, output, "--task", task, "--only", *only]
        subprocess.run(command, env=env, check=True)
        return pickle.loads(output.read_bytes())


def change(released, current):
    """Say how an array or a text differs; nothing if it does not."""
    if current is None:
        return "is gone"
    if isinstance(released, str):
        return changed_words(released.split(), current.split())
    if np.shape(released) != np.shape(current):
        return f"had the shape {np.shape(released)}, and has {np.shape(current)}"
    size = gap(np.asarray(released, float), np.asarray(current, float))
    return f"differs by {size:.1e}" if size else ""


def changed_words(old, new):
    edits = SequenceMatcher(None, old, new, autojunk=False).get_opcodes()
    return "; ".join(
        f"{' '.join(old[a:b])!r} -> {' '.join(new[c:d])!r}"
        for kind, a, b, c, d in edits
        if kind != "equal"
    )


def gap(released, current):
    """The largest difference, as a share of the largest released value."""
    if not np.array_equal(np.isnan(released), np.isnan(current)):
        return np.inf
    largest = np.nanmax(np.abs(released), initial=1e-300)
    return np.nanmax(np.abs(released - current), initial=0) / largest


def compare_outcomes(release, only):
    released, current = (
        run_in(root, "write_outcomes", only) for root in (release, ROOT)
    )
    n_identical = 0
    for name, outcome in released.items():
        changes = {key: change(outcome[key], current[name].get(key)) for key in outcome}
        n_identical += not any(changes.values())
        for key in filter(changes.get, changes):
            print(f"{name}: {key} {changes[key]}")
    print(f"{n_identical} of {len(released)} calls are identical to the last bit.")


def compare_times(release, only, n_rounds):
    """The two take turns, and each keeps its best time."""
    rounds = [
        [run_in(root, "write_times", only) for root in (release, ROOT)]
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
    parser.add_argument(
        "--only",
        nargs="*",
        default=[],
        metavar="WORD",
        help="run only calls whose names hold one of these",
    )
    parser.add_argument("--task", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.task:
        sys.exit(globals()[args.task](args.release, args.only))
    with tempfile.TemporaryDirectory() as folder:
        if Path(args.release).is_dir():
            folder = args.release
        else:
            archive = subprocess.check_output(
                ["git", "archive", args.release], cwd=ROOT
            )
            subprocess.run(["tar", "x", "-C", folder], input=archive, check=True)
        if args.times:
            compare_times(folder, args.only, args.times)
        else:
            compare_outcomes(folder, args.only)
