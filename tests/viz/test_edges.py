"""What the circle and the grid show of a network."""

import matplotlib.pyplot as plt
import mne_connectivity as mc
import numpy as np
import pytest
from helpers import ignore_checks, texts
from numpy.testing import assert_allclose

import mne_infostats as mis
from mne_infostats import connectivity as conn

pytestmark = ignore_checks
FREQS = [5, 10, 20, 30]
CHAIN = [[[0.5, 0, 0], [0.6, 0.5, 0], [0, 0.6, 0.3]]]


def with_an_untested_edge(rng):
    indices = [0, 0, 0, 1, 1], [1, 2, 3, 2, 3]  # nobody has c – d
    values = rng.normal(size=(10, 5)) + [5, 0, 0, 0, 0]
    options = dict(names=list("abcd"), indices=indices, method="pearson")
    cons = [mc.Connectivity(own, 4, **options) for own in values]
    exclude = np.array([False, False, True, False, False])
    return mis.permutation_cluster_1samp_test(cons, exclude=exclude, rng=0)


def flow(**windows):
    epochs = mis.simulation.simulate_var(CHAIN, 30, 60, rng=0)
    estimator = conn.var_estimator("cgc", FREQS, order=1, **windows)
    result = conn.surrogate_test(epochs, estimator, n_permutations=40, fmin=10, rng=0)
    return result, conn.var_connectivity(epochs, "psd", FREQS, order=1, **windows)


def test_the_circle_tells_untested_edges_from_the_others(rng):
    ax = plt.figure().add_subplot(projection="polar")
    fig = with_an_untested_edge(rng).plot("circle", axes=ax, show=False)
    ends = {}
    for line in ax.lines:
        angles = np.reshape(line.get_xdata(), (-1, 31))[:, [0, 29]]
        ends[line.get_label()] = (np.round(angles * 2 / np.pi) % 4).tolist()
    assert ends == {
        "Not tested": [[0, 3], [2, 3]],
        "Not significant": [[0, 2], [1, 2], [1, 3]],
    }
    assert "2 of 6 edges not tested" in "".join(texts(fig))


def test_the_grid_shows_the_connectivity_with_spectra_on_its_diagonal():
    result, psd = flow(window=0.3, step=0.15)
    fig = result.plot("connectivity", spectra=psd, show=False)
    decibels = 10 * np.log10(psd.get_data()[:, 1:])
    # The grid's axes come row by row.
    link, own = (fig.axes[k].collections[0].get_array() for k in (1, 4))
    effect = result.effect[
        ..., result.coords["space"].tolist().index(("node_0", "node_1"))
    ]
    assert_allclose(link, plt.get_cmap("YlOrRd")(effect / result.effect.max()))
    shares = (decibels[1] - decibels.min()) / np.ptp(decibels)
    assert_allclose(own, plt.get_cmap("viridis")(shares))
    assert "Power (dB)" in "".join(texts(fig))


def test_spectra_beside_lines_and_those_that_do_not_fit():
    result, psd = flow()
    fig = result.plot("grid", spectra=psd, show=False)
    assert_allclose(
        fig.axes[-1].lines[0].get_ydata(), 10 * np.log10(psd.get_data()[2, 1:])
    )
    model = conn.VARModel(np.array(CHAIN), np.eye(3), 100.0, names=psd.names)
    for kind, spectra, message in [
        ("circle", psd, "diagonal"),
        ("grid", conn.var_connectivity(model, "pdc", FREQS), 'method="psd"'),
        ("grid", conn.var_connectivity(model, "psd", [10, 20]), "lacks some"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            result.plot(kind, spectra=spectra)
