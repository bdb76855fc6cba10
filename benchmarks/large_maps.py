"""One-sample tests of 20 smooth maps with 1,024 permutations, up to the whole cortex."""

from functools import cache, partial

import mne
import numpy as np
from scipy import ndimage, sparse
from speed import INFO, N_PERMUTATIONS
from timing import in_turn, main, report, seconds

import mne_infostats as mis


def smooth_maps(adjacency, n_times, n_steps):
    """Average noise over five times, and `n_steps` times over each point's neighbours."""
    mean = sparse.csr_array(adjacency, dtype=float)
    mean = sparse.diags_array(1 / mean.sum(axis=1)) @ mean
    X = np.random.default_rng(0).standard_normal((adjacency.shape[0], 20 * n_times))
    for _ in range(n_steps):
        X = mean @ X
    X = ndimage.uniform_filter1d(X.T.reshape(20, n_times, -1), 5, axis=1)
    return np.ascontiguousarray(X), adjacency


@cache
def sensors():
    """64 channels × 200 times."""
    return smooth_maps(mne.channels.find_ch_adjacency(INFO, "eeg")[0], 200, 1)


@cache
def sources():
    """20,484 vertices × 50 times, on the mesh of fsaverage5."""
    return smooth_maps(mne.spatial_tris_adjacency(mne.grade_to_tris(5)), 50, 5)


def test(module, workload, n_permutations=N_PERMUTATIONS, **options):
    X, adjacency = workload()
    return partial(
        module.permutation_cluster_1samp_test,
        X,
        adjacency=adjacency,
        n_permutations=n_permutations,
        rng=0,
        **options,
    )


def transform_seconds(workload, n_maps):
    """Time the package `tfce` on some t maps, which are computed beforehand."""
    import tfce

    X, adjacency = workload()
    links = sparse.csr_array(mne.stats.combine_adjacency(X.shape[1], adjacency))
    links.setdiag(0)
    links.eliminate_zeros()
    flips = np.random.default_rng(0).choice([-1, 1], (n_maps, len(X), 1, 1))
    maps = [mne.stats.ttest_1samp_no_p(X * signs).ravel() for signs in flips]
    maps = np.array(maps, np.float32).T
    call = partial(tfce.tfce, maps, adjacency=links)
    return seconds(call, 2) * N_PERMUTATIONS / n_maps


def beside_small(name, rounds, **options):
    """Return the times at both sizes, and report how they grow and what two jobs gain."""
    small = seconds(test(mis, sensors, **options), 6)
    test(mis, sources, 40, n_jobs=2, **options)()  # the first use of memory is slow
    calls = [test(mis, sources, n_jobs=n_jobs, **options) for n_jobs in (1, 2)]
    large, both = in_turn(calls, rounds)
    growth = sources()[0].size / sensors()[0].size
    report(f"{name}, sensors × {growth:.0f}", small * growth, "sources", large)
    report(f"{name}, sources, two jobs", both, "one job", large)
    return small, large


def mass():
    _, large = beside_small("mass", 2)
    few, more = (seconds(test(mne.stats, sources, n), 1) for n in (8, 72))
    theirs = few + (more - few) * (N_PERMUTATIONS - 8) / 64
    report("mass, sources", large, "MNE (72 permutations, scaled)", theirs)


def exact_tfce():
    small, large = beside_small("TFCE", 1, threshold="tfce")
    report("TFCE, sensors", small, "tfce", transform_seconds(sensors, N_PERMUTATIONS))
    report(
        "TFCE, sources", large, "tfce (8 maps, scaled)", transform_seconds(sources, 8)
    )


if __name__ == "__main__":
    main(__doc__, [mass, exact_tfce])
