"""What n_shuffles=64 saves, beside new shuffles and beside a release.

The workload is that of speed.py, on one thread. Slow measures are timed on a part of it.
"""

import argparse
import os
import subprocess
import sys
import warnings
from functools import partial

import mne
from measures import WHOLE, study
from threadpoolctl import threadpool_limits
from timing import in_turn, report, seconds

import mne_infostats as mis

SLOW = {"dcor": (0, (3, 16)), "lda": (4, (3, 16))}
"""The number of classes, and the subjects and times of the part that is timed."""


def call(part, n_classes=0, **options):
    """Return the test of a part of the workload."""
    epochs, y = study(*part)
    y = y.argsort().argsort() % n_classes if n_classes else y
    return partial(mis.info_permutation_cluster_test, epochs, list(y), rng=0, **options)


def default_call_in(checkout):
    """Time the default call in a new process, with the package that is in a folder."""
    environment = {**os.environ, "PYTHONPATH": checkout}
    return float(
        subprocess.check_output(
            [sys.executable, __file__, "--default"], env=environment
        )
    )


def compare(checkouts):
    test = call(WHOLE)
    anew, staged = in_turn(
        [test, partial(test, n_shuffles=64, n_permutations=10_000)], 3
    )
    report("10,000 draws in two stages", staged, "1,024 new shuffles", anew)
    for checkout in checkouts:
        before = default_call_in(checkout)
        report("10,000 draws in two stages", staged, f"1,024 in {checkout}", before)
        report("the default call", anew, f"the same in {checkout}", before)
    for measure, (n_classes, part) in SLOW.items():
        test = call(part, n_classes, measure=measure)
        report(
            f"{measure} in two stages",
            seconds(partial(test, n_shuffles=64)),
            "new shuffles",
            seconds(test, 2),
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkouts", nargs="*", help="folders that hold a release")
    parser.add_argument("--default", action="store_true", help=argparse.SUPPRESS)
    args = parser.parse_args()
    mne.set_log_level("error")
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        if args.default:
            print(seconds(call(WHOLE)))
        else:
            compare(args.checkouts)
