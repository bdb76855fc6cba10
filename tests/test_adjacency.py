"""Which points are neighbours."""

import mne
import numpy as np
import pytest
from helpers import (
    MONTAGE,
    as_arrays,
    assert_same_result,
    eeg_info,
    info_test,
    make_epochs,
    make_study,
    volume_source_space,
)
from numpy.testing import assert_array_equal
from scipy import ndimage, sparse

from mne_infostats import make_adjacency


def pairs(info, **options):
    upper = sparse.triu(make_adjacency(info, **options), 1)
    return {
        (info.ch_names[i], info.ch_names[j])
        for i, j in zip(*upper.nonzero(), strict=True)
    }


@pytest.mark.parametrize(
    "name", ["biosemi16", "biosemi64", "GSN-HydroCel-32", "easycap-M1"]
)
def test_whole_caps_have_mnes_neighbours(name):
    montage = mne.channels.make_standard_montage(name)
    info = mne.create_info(montage.ch_names, 100, "eeg").set_montage(montage)
    tfr = mne.time_frequency.AverageTFRArray(
        info, np.ones((info["nchan"], 2, 3)), np.arange(3) / 100, [5, 6]
    )
    expected = mne.stats.combine_adjacency(
        2, 3, mne.channels.find_ch_adjacency(info, "eeg")[0]
    )
    assert_array_equal(make_adjacency(tfr).toarray(), expected.toarray())


def test_distant_channels_of_a_subset_are_not_joined():
    assert pairs(eeg_info(["Fp1", "Fp2", "O1", "O2"])) == {("Fp1", "Fp2"), ("O1", "O2")}
    assert pairs(eeg_info(["Fz", "Cz", "Pz"])) == {("Fz", "Cz"), ("Cz", "Pz")}
    assert pairs(eeg_info(["Fz", "Oz"])) == set()
    assert pairs(eeg_info(["Fz", "Oz"]), max_distance=0.5) == {("Fz", "Oz")}


def test_picks_keep_the_neighbours_of_the_whole_cap(rng):
    epochs = make_epochs(rng, info=eeg_info(MONTAGE.ch_names))
    options = dict(picks=["C3", "Cz", "C4"], threshold=0.01)
    expected = info_test(epochs, adjacency="separate", **options)
    assert_same_result(info_test(epochs, **options), expected)
    whole = mne.channels.find_ch_adjacency(epochs.info, "eeg")[0]
    assert_same_result(info_test(epochs, adjacency=whole, **options), expected)


def test_meg_templates_follow_names_and_types_stay_apart():
    template, names = mne.channels.read_ch_adjacency("neuromag306mag")
    chosen = [7, 0, 1, 2, 90]
    info = mne.create_info(
        [names[i] for i in chosen] + ["Cz", "C1"], 100, ["mag"] * 5 + ["eeg"] * 2
    )
    info.set_montage(MONTAGE)
    for channel in info["chs"][:5]:
        channel["loc"][:3] = 0.01, 0.0, 0.1
    adjacency = make_adjacency(info).toarray()
    assert_array_equal(adjacency[:5, :5], template.toarray()[np.ix_(chosen, chosen)])
    assert not adjacency[:5, 5:].any() and adjacency[5, 6]


def test_without_positions(rng):
    epochs = make_epochs(rng, info=mne.create_info(9, 100, "eeg"))
    with pytest.raises(ValueError, match='set_montage.*adjacency="separate"'):
        info_test(epochs)
    expected = info_test(epochs, adjacency="separate")
    epochs.set_channel_types(dict.fromkeys(epochs.ch_names, "seeg"))
    assert_same_result(info_test(epochs), expected)


@pytest.mark.parametrize("diagonal", [False, True])
def test_lattices(rng, diagonal):
    active = rng.random((7, 9)) < 0.4
    adjacency = make_adjacency(np.ones((1, 7, 9)), diagonal=diagonal)
    inside = adjacency[active.ravel()][:, active.ravel()]
    expected = ndimage.label(active, np.ones((3, 3)) if diagonal else None)[0][active]
    assert_array_equal(sparse.csgraph.connected_components(inside)[1], expected - 1)


def test_forms_of_the_option(rng):
    study = make_study(rng, 3)
    for epochs in study:
        epochs.info["bads"] = ["F3"]
    expected = info_test(study, "reward")
    with_bad = mne.channels.find_ch_adjacency(study[0].info, "eeg")[0]
    for adjacency in (
        with_bad,
        sparse.triu(with_bad),
        with_bad.toarray(),
        make_adjacency(study[0]),
    ):
        assert_same_result(info_test(study, "reward", adjacency=adjacency), expected)
    assert (
        info_test(study, "reward", adjacency=False).to_data_frame()["size"].max() == 1
    )
    with pytest.raises(ValueError, match="space last.*get_data"):
        info_test(
            [e.get_data() for e in study], as_arrays(study)[1], adjacency=with_bad
        )


def test_source_spaces_are_cut_to_the_estimate():
    src = volume_source_space()
    kept = np.arange(0, src[0]["nuse"], 2)
    stc = mne.VolSourceEstimate(np.ones((len(kept), 1)), [src[0]["vertno"][kept]], 0, 1)
    as_volume = mne.SourceSpaces([{**src[0], "type": "vol"}])
    expected = mne.spatial_src_adjacency(as_volume).toarray()[np.ix_(kept, kept)] != 0
    assert_array_equal(make_adjacency(stc, space=src).toarray(), expected)
    assert_array_equal(
        make_adjacency(stc, space=src, max_distance=0.031).toarray(), expected
    )
    with pytest.raises(ValueError, match="vertices that the source space lacks"):
        make_adjacency(stc, space=volume_source_space(40.0))


def test_surface_and_mixed_source_spaces():
    tris = np.array([[0, 1, 2], [1, 2, 3]])
    surface = dict(type="surf", vertno=np.arange(4), use_tris=tris, nuse=4, id=101)
    volume = volume_source_space()
    src = mne.SourceSpaces([surface, {**surface, "id": 102}, volume[0]])
    vertices = [np.array([0, 1, 3]), np.array([2]), volume[0]["vertno"][:2]]
    stc = mne.MixedSourceEstimate(np.ones((6, 1)), vertices, 0, 1)
    upper = sparse.triu(make_adjacency(stc, space=src), 1)
    assert np.transpose(upper.nonzero()).tolist() == [[0, 1], [1, 2], [4, 5]]


def test_our_matrices_are_aligned_by_name(rng):
    study = make_study(rng, 3)
    options = dict(y="reward", picks=sorted(study[0].ch_names)[:7], threshold=0.5)
    expected = info_test(study, **options)
    turned = study[0].copy().reorder_channels(study[0].ch_names[::-1])
    by_name = make_adjacency(study[0].info)
    for adjacency in (by_name, make_adjacency(study[0])):
        assert_same_result(info_test(study, adjacency=adjacency, **options), expected)
    assert_same_result(
        info_test([turned, *study[1:]], adjacency=by_name, **options), expected
    )
    turned.info["bads"] = ["Cz"]
    with pytest.raises(ValueError, match="adjacency lacks Cz"):
        info_test(study, adjacency=make_adjacency(turned), **options)
    channels_first = mne.stats.combine_adjacency(make_adjacency(study[0].info), 12)
    with pytest.raises(ValueError, match="channels first"):
        info_test(study, adjacency=channels_first)
