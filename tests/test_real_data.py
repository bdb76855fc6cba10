"""Known effects in real recordings."""

from functools import partial

import mne
import mne_connectivity
import naive
import numpy as np
import pytest
from helpers import ignore_checks

import mne_infostats as mis

pytestmark = pytest.mark.slow  # they read whole studies


@pytest.fixture(scope="module")
def uci(recordings):
    return [epochs["match", "nonmatch"] for epochs in recordings("uci_visual_erp")]


@pytest.mark.parametrize("inference", ["rfx", "ffx"])
def test_match_against_nonmatch(uci, inference):
    result = mis.info_permutation_cluster_test(
        uci, "condition", inference=inference, rng=0
    )
    (cluster,) = result.to_data_frame().query("p <= 0.05").itertuples()
    assert cluster.p <= 0.005 and cluster.tmin <= 0.25 and cluster.tmax >= 0.6
    if inference == "rfx":
        channel, time, bits = result.to_mne("effect").get_peak(return_amplitude=True)
        assert (channel, time, round(bits, 3)) == ("FC4", 0.375, 0.118)


def test_source_level(uci):
    study = [
        e.copy().decimate(4, verbose="error").set_eeg_reference(projection=True)
        for e in uci
    ]
    info = study[0].info
    sphere = mne.make_sphere_model("auto", "auto", info, verbose="error")
    src = mne.setup_volume_source_space(pos=20.0, sphere=sphere, exclude=20.0)
    forward = mne.make_forward_solution(info, None, src, sphere)
    inverse = mne.minimum_norm.make_inverse_operator(
        info, forward, mne.make_ad_hoc_cov(info)
    )
    X = [
        mne.minimum_norm.apply_inverse_epochs(
            e, inverse, 1 / 9, pick_ori="vector", return_generator=True
        )
        for e in study
    ]
    y = [epochs.metadata["condition"] for epochs in study]
    result = mis.info_permutation_cluster_test(
        X, y, adjacency=src, n_permutations=200, rng=0
    )
    stc = result.to_mne("effect")
    assert isinstance(stc, mne.VolSourceEstimate)
    assert np.array_equal(stc.vertices[0], forward["src"][0]["vertno"])
    assert result.mask(0.01)[stc.time_as_index(0.375)].any()


def differences(subjects, first, second):
    return [
        mne.combine_evoked([epochs[first].average(), epochs[second].average()], [1, -1])
        for epochs in subjects
    ]


def test_permucos_published_masses(recordings):
    (epochs,) = recordings("permuco_attention")
    subjects = [
        epochs[f"subject == {name!r}"]
        for name in epochs.metadata.subject.unique().tolist()
    ]
    X = differences(subjects, "visibility == '166ms'", "visibility == '16ms'")
    result = mis.permutation_cluster_1samp_test(X, t_power=2, rng=0)
    table = result.to_data_frame().sort_values("tmin")
    published = [4.634852, 3559.149739, 85.019645, 234.877913, 191.576178]
    assert table["stat"].abs().tolist() == pytest.approx(published, abs=1e-3)
    assert table["size"].tolist() == [1, 131, 16, 37, 28]


@pytest.mark.parametrize(("first", "mass"), [("nonmatch", 5247.4), ("single", 13310.0)])
def test_uci_masses(recordings, first, mass):
    X = differences(recordings("uci_visual_erp"), first, "match")
    best = mis.permutation_cluster_1samp_test(X, rng=0).to_data_frame().iloc[0]
    assert best["stat"] == pytest.approx(mass, rel=1e-4) and best["p"] < 0.005


def test_lda_decodes_match_against_nonmatch(uci):
    result = mis.info_permutation_cluster_test(
        uci, "condition", measure="lda", n_permutations=200, rng=0
    )
    best = result.to_data_frame().iloc[0]
    assert best["p"] <= 0.005 and best["tmin"] <= 0.3 and best["tmax"] >= 0.45


@pytest.mark.parametrize("freq", [17, 21])
@ignore_checks  # rest came first, and all subjects had the same order
def test_flicker_information_peaks_at_its_frequency(recordings, freq):
    freqs = np.arange(10.0, 28)
    power = [
        epochs[f"{freq}Hz", "rest"].compute_tfr(
            "morlet", freqs, n_cycles=freqs, decim=16
        )
        for epochs in recordings("ssvep_exo")
    ]
    result = mis.info_permutation_cluster_test(power, n_permutations=200, rng=0)
    peak = np.unravel_index(result.effect.argmax(), result.effect.shape)
    assert (result.coords["freq"][peak[0]], result.coords["space"][peak[2]]) == (
        freq,
        "POz",
    )
    assert result.mask(0.01)[peak]


@ignore_checks
@pytest.mark.parametrize("source", ["ours", "graphs", "mne-connectivity"])
def test_connectivity_chain_on_flicker(recordings, source):
    def estimate(epochs):
        epochs = epochs["17Hz", "rest"].crop(1, 4)
        if source == "mne-connectivity":
            return mne_connectivity.spectral_connectivity_time(
                epochs, [13.0, 17, 21], "plv"
            )
        con = mis.connectivity.info_connectivity(epochs, "gcmi", window=1.0)
        return (
            con if source == "ours" else mis.connectivity.graph_metrics(con, "strength")
        )

    cons = list(map(estimate, recordings("ssvep_exo")[:6]))
    result = mis.info_permutation_cluster_test(
        cons, "condition", n_permutations=100, rng=0
    )
    assert result.stat.shape == {"ours": (5, 28), "graphs": (5, 1)}.get(source, (3, 28))
    assert np.isfinite(result.pvalues()).all() and result.pvalues().min() > 0
    first, edge = cons[0].get_data("dense"), result.coords["space"][0]
    values = first[:, cons[0].names.index(edge[0]), cons[0].names.index(edge[1]), 0]
    expected = naive.gcmi(values, cons[0].metadata["condition"].to_numpy(), True)
    assert result.subject_effects[0, 0, 0] == pytest.approx(expected, abs=1e-6)


def test_directed_connectivity_on_flicker(recordings):
    epochs = recordings("ssvep_exo")[0].crop(1, 4).pick(["Oz", "O1", "POz"])
    flicker, rest = epochs["17Hz", "21Hz"], epochs["rest", "13Hz"]
    estimator = mis.connectivity.var_estimator("psd", np.arange(10.0, 30), order=20)
    power = mis.connectivity.condition_test(
        flicker, rest, estimator, n_permutations=100, rng=0
    )
    assert power.coords["freq"][power.stat.sum(axis=1).argmax()] in (17, 21)
    fourier = partial(
        mne_connectivity.spectral_connectivity_epochs,
        method="coh",
        mode="fourier",
        fmin=16,
        fmax=18,
    )
    test = partial(mis.connectivity.surrogate_test, flicker, n_permutations=40, rng=0)
    for estimator in (mis.connectivity.var_estimator("coh", [17.0]), fourier):
        # Neighbouring electrodes share their sources, and a check says so.
        with pytest.warns(mis.AssumptionWarning) as caught:
            result = test(estimator)
        assert any("Volume conduction" in str(each.message) for each in caught)
        assert result.mask().any(axis=0).all()


def test_a_study_equals_the_same_steps_by_hand(recordings):
    subjects = recordings("uci_visual_erp")
    study = mis.read_study([epochs.filename for epochs in subjects])
    chosen = study.query("condition != 'single'")
    by_hand = [epochs["condition != 'single'"] for epochs in subjects]
    window = dict(picks=["Cz", "Pz"], tmin=0.3, tmax=0.5)
    means = [
        epochs.copy().pick(["Cz", "Pz"]).crop(0.3, 0.5).get_data().mean(axis=(1, 2))
        for epochs in by_hand
    ]

    def power(epochs):
        return epochs.compute_tfr("morlet", [10.0, 20.0], n_cycles=2, decim=8)

    def run(X, **options):
        return mis.anova_cluster_test(
            X, "~ condition", n_permutations=64, rng=0, **options
        )["condition"]

    tables = [epochs.metadata for epochs in by_hand]
    for ours, theirs in [
        (run(chosen), run(by_hand)),
        (run(chosen.map(power)), run(list(map(power, by_hand)))),
        (run(chosen.average({"P3": window})), run(means, data=tables)),
    ]:
        np.testing.assert_allclose(ours.stat, theirs.stat, rtol=1e-9)
        np.testing.assert_array_equal(ours.pvalues(), theirs.pvalues())
