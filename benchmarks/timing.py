"""Times calls on one thread, and prints them beside a peer's."""

import argparse
import time
import warnings

import mne
from threadpoolctl import threadpool_limits


def seconds(call, repeats=3):
    """Return the best time of a few calls; the first also compiles."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return min(times)


def report(work, ours, peer, theirs):
    print(
        f"| {work} | {ours:.3g} s | {peer} | {theirs:.4g} s | {theirs / ours:,.2f} |",
        flush=True,
    )


def main(description, benchmarks):
    """Run the functions that the command line names, or all."""
    by_name = {function.__name__: function for function in benchmarks}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("only", nargs="*", help=", ".join(by_name))
    names = parser.parse_args().only or by_name
    mne.set_log_level("error")
    print(
        "| work | mne-infostats | against | its time | ratio |\n|---|---|---|---|---|"
    )
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        for name in names:
            by_name[name]()
