"""Times calls on one thread, and prints them beside a peer's."""

import argparse
import threading
import time
import warnings
from contextlib import contextmanager

import mne
import psutil
from threadpoolctl import threadpool_limits


def seconds(call, repeats=3):
    """Return the best time of a few calls; the first also compiles."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return min(times)


def in_turn(calls, rounds):
    """Return each call's best time; taking turns exposes all to the same drift."""
    times = [[seconds(call, 1) for call in calls] for _ in range(rounds)]
    return [min(own) for own in zip(*times, strict=True)]


@contextmanager
def peak_memory(work):
    """Print the whole process's peak of anonymous memory, sampled every 10 ms."""
    done, peak, process = threading.Event(), 0, psutil.Process()

    def watch():
        nonlocal peak
        while not done.wait(0.01):
            memory = process.memory_info()
            peak = max(peak, memory.rss - getattr(memory, "shared", 0))

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield
    finally:
        done.set()
        watcher.join()
    print(f"{work}: peak memory {peak / 1e9:.2f} GB", flush=True)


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
