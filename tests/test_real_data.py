"""Known effects in real recordings."""

import mne
import numpy as np
import pytest

import mne_infostats as mis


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
@pytest.mark.filterwarnings("ignore:The predictor and the signal")  # rest came first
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
