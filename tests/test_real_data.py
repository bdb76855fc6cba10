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
