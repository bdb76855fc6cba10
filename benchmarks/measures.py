"""What each measure costs beside "gcmi", and whole-head decoding beside a release.

The workload is that of speed.py: 20 subjects × 200 trials × 64 channels × 200 times, with
1,024 permutations and one thread. Slow measures are timed on a part, and scaled up.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import mne
import numpy as np
from threadpoolctl import threadpool_limits
from timing import in_turn, report, seconds

import mne_infostats as mis

ROOT = Path(__file__).resolve().parents[1]
WHOLE = 20, 200  # subjects, times
# At 16 times, 64 channels fill a tile of the engine, as in the whole workload.
HALF, SMALL, DECODED = (10, 200), (4, 32), (3, 50)
PARTS = {
    "gcmi": {2: WHOLE, 4: HALF},
    "pearson": {0: HALF, 2: HALF, 4: HALF},
    "spearman": {0: HALF, 2: HALF, 4: HALF},
    "binned": {0: HALF, 2: HALF, 4: HALF},
    "dcor": {0: SMALL, 2: (4, 192), 4: (4, 96)},
    "lda": {2: HALF, 4: SMALL},
}
"""The part that is timed, by measure and number of classes; 0 is a continuous y."""


def study(n_subjects, n_times):
    """The data of speed.py, which a release may be unable to import."""
    rng, montage = (
        np.random.default_rng(0),
        mne.channels.make_standard_montage("biosemi64"),
    )
    info = mne.create_info(montage.ch_names, 250.0, "eeg").set_montage(montage)
    data = rng.standard_normal((n_subjects, 200, 64, n_times))
    y = rng.standard_normal((n_subjects, 200))
    return [mne.EpochsArray(own, info) for own in data], y


def prepared(epochs, y, n_classes, **options):
    """Return the call, with its kernels compiled. Classes are of equal size."""
    y = y.argsort().argsort() % n_classes if n_classes else y
    call = partial(mis.info_permutation_cluster_test, epochs, list(y), rng=0, **options)
    call(n_permutations=33)
    return call


def scaled(time, part):
    return time * np.prod(WHOLE) / np.prod(part)


def name(part):
    return "all" if part == WHOLE else "{} subjects × {} times".format(*part)


def costs():
    """Time "gcmi" in turn with each measure, since a machine's speed drifts."""
    sizes = {part for parts in PARTS.values() for part in parts.values()}
    studies = {part: study(*part) for part in sizes}
    gcmi = prepared(*studies[WHOLE], 0)
    print('| measure | y | timed on | whole workload | "gcmi" | multiple |')
    print("|---|---|---|---|---|---|")
    for measure, parts in PARTS.items():
        calls = [
            prepared(*studies[part], n_classes, measure=measure)
            for n_classes, part in parts.items()
        ]
        unit, *times = in_turn([gcmi, *calls], 2)
        for (n_classes, part), time in zip(parts.items(), times, strict=True):
            y = f"{n_classes} classes" if n_classes else "continuous"
            whole = scaled(time, part)
            print(
                f"| {measure} | {y} | {name(part)} | {whole:.3g} s | {unit:.3g} s "
                f"| {whole / unit:.3g} |",
                flush=True,
            )


def decoding_seconds():
    """Decode two and four classes from all channels as one point at each time."""
    epochs, y = study(*DECODED)
    roi = dict.fromkeys(epochs[0].ch_names, "all")
    options = dict(measure="lda", roi=roi, multivariate=True)
    return [seconds(prepared(epochs, y, n, **options), 1) for n in (2, 4)]


def decoding_in(package_root):
    """Time decoding in a new process, with the package that is in a folder."""
    output = subprocess.check_output(
        [sys.executable, __file__, "--decode"],
        env={**os.environ, "PYTHONPATH": str(package_root)},
    )
    imported, times = json.loads(output.splitlines()[-1])
    if not Path(imported).resolve().is_relative_to(Path(package_root).resolve()):
        raise RuntimeError(f"Timed {imported}, which is not in {package_root}.")
    return times


def decoding(release):
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", release], cwd=ROOT)
        subprocess.run(["tar", "x", "-C", folder], input=archive, check=True)
        rounds = [[decoding_in(root) for root in (folder, ROOT)] for _ in range(2)]
    before, now = np.min(rounds, axis=0)
    print("\n| work | mne-infostats | against | its time | ratio |")
    print("|---|---|---|---|---|")
    for n_classes, theirs, ours in zip((2, 4), before, now, strict=True):
        work = f"whole-head decoding, {n_classes} classes ({name(DECODED)}, scaled)"
        report(work, scaled(ours, DECODED), release, scaled(theirs, DECODED))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release", nargs="?", default="9a7377d", help="a commit")
    parser.add_argument("--decode", action="store_true", help=argparse.SUPPRESS)
    args = parser.parse_args()
    mne.set_log_level("error")
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        if args.decode:
            print(json.dumps([mis.__file__, decoding_seconds()]))
        else:
            costs()
            decoding(args.release)
