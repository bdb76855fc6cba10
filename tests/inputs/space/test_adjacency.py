"""Which points are neighbours."""

import doctest
import pickle
import sys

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
from numpy.testing import assert_allclose, assert_array_equal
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


def cap(name="biosemi32"):
    montage = mne.channels.make_standard_montage(name)
    return mne.create_info(montage.ch_names, 100, "eeg").set_montage(montage)


def scaled(info, factor):
    info = info.copy()
    for channel in info["chs"]:
        channel["loc"][:3] *= factor
    return info


@pytest.mark.parametrize("factor", [1e3, 100, 10, 1e-3])
def test_the_unit_of_positions_changes_nothing(factor):
    for info in (cap(), eeg_info(["Fp1", "Fp2", "O1", "O2"])):
        assert pairs(scaled(info, factor)) == pairs(info)
        near = pairs(info, max_distance=0.07)
        assert pairs(scaled(info, factor), max_distance=0.07) == near
    assert pairs(scaled(info, 1e3), max_distance=70) == near


def test_positions_on_a_unit_sphere():
    info = cap()
    for channel in info["chs"]:
        channel["loc"][:3] *= 0.095 / np.linalg.norm(channel["loc"][:3])
    assert pairs(scaled(info, 1 / 0.095), max_distance=0.06) == pairs(
        info, max_distance=0.06
    )


def test_a_distance_that_cuts_nearly_all_links():
    with pytest.warns(RuntimeWarning, match="32 of 32 eeg channels") as caught:
        assert not pairs(cap(), max_distance=0.004)
    advised = float(str(caught[0].message).split("About ")[1].split()[0])
    assert len(pairs(cap(), max_distance=advised)) > 32


def test_the_axes_of_one_sensor_have_its_sites_neighbours(rng):
    places = [channel["loc"][:3] for channel in cap()["chs"]]
    info = mne.create_info([f"G{k}-{a}" for k in range(32) for a in "XYZ"], 100, "mag")
    for k, channel in enumerate(info["chs"]):
        channel["coil_type"] = mne.io.constants.FIFF.FIFFV_COIL_QUSPIN_ZFOPM_MAG2
        channel["loc"][:3] = places[k // 3] + 7e-4 * np.eye(3)[k % 3]
    by_site = make_adjacency(mne.pick_info(info, range(0, 96, 3))).toarray()
    assert by_site.sum(axis=0).min() > 3
    assert_array_equal(
        make_adjacency(info).toarray(), np.kron(by_site, np.ones((3, 3)))
    )
    epochs, z = make_epochs(rng, info=info), info.ch_names[2::3]
    assert_same_result(info_test(epochs, picks=z), info_test(epochs.pick(z)))


def test_the_template_of_4d_has_other_names():
    layout = mne.channels.read_layout("magnesWH3600")
    info = mne.create_info(layout.names, 100, "mag")
    for channel, (x, y) in zip(info["chs"], layout.pos[:, :2] - 0.5, strict=True):
        channel["coil_type"] = mne.io.constants.FIFF.FIFFV_COIL_MAGNES_MAG
        channel["loc"][:3] = 0.25 * x, 0.25 * y, 0.1
    template, names = mne.channels.read_ch_adjacency("bti248")
    order = [names.index(f"A{int(name[4:])}") for name in info.ch_names]
    assert_array_equal(
        make_adjacency(info).toarray(), template.toarray()[np.ix_(order, order)]
    )


def test_names_survive_or_a_wrong_order_is_caught(rng):
    epochs = make_epochs(rng, info=cap())
    expected = info_test(epochs, threshold=0.01)
    matrix = make_adjacency(epochs.info)
    epochs.reorder_channels(rng.permutation(epochs.ch_names).tolist())
    for other in (
        matrix.copy(),
        matrix.tocoo().astype(bool).T,
        matrix.tolil().tocsc().tocsr(),
        pickle.loads(pickle.dumps(matrix)),
    ):
        result = info_test(epochs, adjacency=other, threshold=0.01)
        assert_allclose(np.sort(result.H0), np.sort(expected.H0), rtol=1e-5)
    with pytest.warns(RuntimeWarning, match="lie far apart.*another order"):
        info_test(epochs, adjacency=matrix.toarray())


@pytest.mark.parametrize("order", [(2, 0, 1), (1, 0, 2), (0, 2, 1)])
def test_axes_combined_in_another_order(rng, order):
    X, y = rng.standard_normal((12, 3, 5, 9)), rng.standard_normal(12)
    axes = [3, 5, make_adjacency(eeg_info())]
    assert_same_result(
        info_test(X, y, adjacency=mne.stats.combine_adjacency(*axes)),
        info_test(X, y, adjacency=axes[2]),
    )
    swapped = mne.stats.combine_adjacency(*(axes[k] for k in order))
    with pytest.raises(ValueError, match=r"those of the data are \(3, 5, 9\)"):
        info_test(X, y, adjacency=swapped)


@pytest.mark.parametrize("triangles", [None, np.array([[]], int)])
def test_a_surface_without_triangles(triangles):
    rr, vertno = np.arange(4)[:, None] * [0.01, 0, 0], np.arange(4)
    surface = dict(type="surf", rr=rr, vertno=vertno, use_tris=triangles, id=101)
    src = mne.SourceSpaces([surface, {**surface, "vertno": vertno[:0], "id": 102}])
    stc = mne.SourceEstimate(np.ones((4, 1)), [vertno, vertno[:0]], 0, 1)
    with pytest.raises(ValueError, match="no triangles.*max_distance"):
        make_adjacency(stc, space=src)
    assert make_adjacency(stc, space=src, max_distance=0.011).nnz == 10


def test_the_example_runs():
    assert tuple(doctest.testmod(sys.modules[make_adjacency.__module__]))[:2] == (0, 3)
