import pickle

import mne
import numpy as np
import pytest
from scipy.spatial import ConvexHull

from burstlearn.source import LaminarModel, Mesh
from burstlearn.source._laminar import _lead_fields
from burstlearn.source._laminar._geometry import ORIENTATIONS
from burstlearn.source._template import (
    HAND_AREA,
    template_head,
    template_info,
    template_scalp,
    template_trans,
)

CENTRE = np.array([0.0, -0.02, 0.02])


def ball(radius, count=600, centre=CENTRE):
    """A sphere whose faces are wound outwards."""
    height = np.linspace(-1, 1, 2 * count + 1)[1::2]
    angle = np.arange(count) * np.pi * (3 - np.sqrt(5))
    ring = np.sqrt(1 - height**2)
    points = np.c_[ring * np.cos(angle), ring * np.sin(angle), height]
    faces = ConvexHull(points).simplices
    inward = np.linalg.det(points[faces]) < 0
    faces[inward] = faces[inward, ::-1]
    return Mesh(centre + radius * points, faces)


def build(pial, white, **changes):
    head = {"info": template_info(), "trans": template_trans(), "bem": template_head("sphere")}
    return LaminarModel.from_surfaces(pial, white, **head | changes)


def test_template_pairs_are_the_anatomys(model):
    for name in ("pial", "white"):
        whole = Mesh.template(name).vertices
        np.testing.assert_array_equal(getattr(model, name).vertices, whole[model.pial.indices])
    np.testing.assert_array_equal(model.pial.faces, model.white.faces)
    assert model.gain_pial.shape == model.gain_white.shape == (274, model.pial.n_vertices)
    assert not model.gain_pial.flags.writeable


def test_gains_are_mnes_dipoles_along_the_links(model):
    to_head = mne.transforms.invert_transform(model.trans)
    picks = [3, 200, 500]
    pial, white = (
        mne.transforms.apply_trans(to_head, mesh.vertices[picks])
        for mesh in (model.pial, model.white)
    )
    links = (pial - white) / np.linalg.norm(pial - white, axis=1, keepdims=True)
    dipoles = mne.Dipole(
        np.arange(6.0), np.r_[pial, white], np.ones(6), np.r_[links, links], [1] * 6
    )
    forward, _ = mne.make_forward_dipole(
        dipoles, template_head(), model.info, model.trans, verbose="error"
    )
    found, expected = np.c_[model.gain_pial[:, picks], model.gain_white[:, picks]], forward["sol"]
    np.testing.assert_allclose(found, expected["data"], atol=1e-4 * np.abs(found).max())


def test_patch_is_a_gaussian_of_exact_geodesic_distance(model):
    vertex = model.white.nearest(HAND_AREA)
    weights = 0.5 ** ((model.white.geodesic(vertex) / 0.0025) ** 2)
    expected = model.gain_white @ weights / weights.sum()
    found = model.patch_gain("white")[:, vertex]
    assert np.linalg.norm(found - expected) < 0.02 * np.linalg.norm(expected)
    np.testing.assert_array_equal(model.patch_gain("white", 0), model.gain_white)


@pytest.mark.parametrize("winding", [1, -1])
def test_decimation_keeps_pairs_and_every_orientation_is_radial_on_a_ball(winding):
    pial, white = (Mesh(m.vertices, m.faces[:, ::winding]) for m in (ball(0.05), ball(0.047)))
    model = build(pial, white, n_vertices=150)
    assert model.pial.n_vertices == pytest.approx(150, rel=0.1)
    np.testing.assert_array_equal(model.pial.vertices, pial.vertices[model.pial.indices])
    np.testing.assert_array_equal(model.white.vertices, white.vertices[model.pial.indices])
    assert model.pial.face_areas.sum() == pytest.approx(pial.face_areas.sum(), rel=0.05)
    radial = (model.pial.vertices - CENTRE) / 0.05
    for name in ORIENTATIONS:
        assert np.sum(model._directions[name] * radial, axis=-1).min() > 0.97, name


def test_orientations_differ_on_folded_cortex(model):
    thin = build(model.pial, model.white, n_vertices=200)
    directions = thin._directions
    for name in ORIENTATIONS[1:]:
        assert 0.6 < np.sum(directions[name] * thin.link_vectors, axis=-1).mean() < 0.999
    kept = np.searchsorted(model.pial.indices, thin.pial.indices)
    np.testing.assert_allclose(directions["original-normal"][0], model.pial.normals[kept])
    np.testing.assert_allclose(directions["normal"][1], thin.white.normals)

    def parallel(name):
        first, second = model._directions[name][0][np.array(model.pial.adjacency.nonzero())]
        return np.sum(first * second, axis=1).mean()

    assert parallel("variational") > parallel("original-normal") + 0.01
    assert not np.allclose(thin.with_orientation("normal").gain_pial, thin.gain_pial, atol=0)


def test_freesurfer_subject(tmp_path):
    for folder in ("surf", "bem"):
        (tmp_path / "anna" / folder).mkdir(parents=True)

    def write(name, mesh):
        mne.write_surface(tmp_path / "anna" / name, 1000 * mesh.vertices, mesh.faces)

    for hemi, x in (("lh", -0.03), ("rh", 0.03)):
        for name, radius in (("pial", 0.025), ("white", 0.022), ("inflated", 0.03)):
            write(f"surf/{hemi}.{name}", ball(radius, 200, CENTRE + np.array([x, 0, 0])))
    mne.write_trans(tmp_path / "anna-trans.fif", mne.transforms.invert_transform(template_trans()))
    arguments = ("anna", template_info(), tmp_path / "anna-trans.fif")
    options = {"subjects_dir": tmp_path, "bem": template_head("sphere"), "n_vertices": 200}
    model = LaminarModel.from_freesurfer(*arguments, **options)
    thickness = np.linalg.norm(model.pial.vertices - model.white.vertices, axis=1)
    np.testing.assert_allclose(thickness, 0.003, atol=1e-6)
    assert np.mean(model.pial.vertices[:, 0] < 0) == pytest.approx(0.5, abs=0.1)
    np.testing.assert_allclose(model.trans["trans"], template_trans()["trans"], atol=1e-6)
    assert model.pial.inflated is not None

    with pytest.raises(FileNotFoundError, match="inner_skull.surf does not exist"):
        LaminarModel.from_freesurfer(*arguments, subjects_dir=tmp_path)
    with pytest.raises(FileNotFoundError, match="lh.pial does not exist"):
        LaminarModel.from_freesurfer("ben", *arguments[1:], **options)
    write("bem/outer_skin.surf", ball(0.12))
    with pytest.raises(ValueError, match="sensors lie inside the head"):
        LaminarModel.from_freesurfer(*arguments, **options)


def test_surfaces_that_do_not_pair():
    pial, white = ball(0.05), ball(0.047)
    for other in (ball(0.047, 500), Mesh(white.vertices[::-1], white.faces)):
        with pytest.raises(ValueError, match="do not pair"):
            build(pial, other)
    with pytest.raises(ValueError, match="Swap them"):
        build(white, pial)


def test_zero_thickness():
    pial, white = ball(0.05), ball(0.047)
    with pytest.raises(ValueError, match="600 of the 600 vertices have zero thickness"):
        build(pial, pial)
    touching = Mesh(np.r_[pial.vertices[:7], white.vertices[7:]], white.faces)
    with pytest.warns(UserWarning, match="7 of the 600 vertices have zero thickness"):
        model = build(pial, touching)
    np.testing.assert_array_equal(model.pial.indices, np.arange(7, 600))
    assert np.isfinite(model.patch_gain("white")).all()


def test_vertices_outside_the_skull_go_in_pairs():
    high = CENTRE + np.array([0, 0, 0.02])
    with pytest.warns(UserWarning, match="outside the inner skull"):
        model = build(ball(0.05, 200, high), ball(0.047, 200, high), bem=template_head())
    assert 100 < model.white.n_vertices == model.pial.n_vertices < 200
    assert np.isfinite([model.gain_pial, model.gain_white]).all()


def test_sensors_inside_the_head():
    info = template_info()
    info["dev_head_t"] = mne.transforms.Transform("meg", "head")
    with pytest.raises(ValueError, match="of the 274 sensors lie inside the head"):
        LaminarModel.template(info=info)
    scalp = Mesh(template_scalp()["rr"], template_scalp()["tris"])
    with pytest.raises(ValueError, match="sensors lie inside the head"):
        build(ball(0.05), ball(0.047), info=info, scalp=scalp)
    with pytest.raises(ValueError, match="sensors lie inside the head"):
        build(ball(0.123), ball(0.12))


def test_other_bad_input(model):
    surfaces = ball(0.05), ball(0.047)
    with pytest.raises(ValueError, match="EEG cannot resolve layers"):
        build(*surfaces, info=mne.create_info(3, 250, "eeg"))
    with pytest.raises(ValueError, match="trans is not a transform"):
        build(*surfaces, trans=np.eye(4))
    with pytest.raises(TypeError, match="bem is a NoneType"):
        build(*surfaces, bem=None)
    with pytest.raises(ValueError, match="around lies .* m from the surface"):
        LaminarModel.template(around=(-38, -22, 58))
    with pytest.raises(ValueError, match="orientation='normals' is not known"):
        model.with_orientation("normals")


def test_pick_and_pickle(model):
    picked = pickle.loads(pickle.dumps(model.pick([model.ch_names[9], 2])))
    assert picked.ch_names == (model.ch_names[9], model.ch_names[2])
    np.testing.assert_allclose(picked.gain_white, model.gain_white[[9, 2]])
    assert repr(model.pick([0, 1])) != repr(model.pick([0, 2]))


def test_cache(model, tmp_path, monkeypatch):
    calls = []

    def solve(points, info, trans, bem):
        calls.append(1)
        return np.tile(points, (len(info.ch_names), 1, 1)).astype(np.float32)

    def solves(points=model.pial.vertices, info=model.info):
        calls.clear()
        fields = _lead_fields.cached_lead_fields(points, info, model.trans)
        np.testing.assert_allclose(fields[-1], points, rtol=1e-6)
        return bool(calls)

    monkeypatch.setattr(_lead_fields, "lead_fields", solve)
    monkeypatch.setenv("BURSTLEARN_CACHE", str(tmp_path / "new"))
    assert [solves(), solves()] == [True, False]
    (path,) = (tmp_path / "new").iterdir()
    whole = path.read_bytes()
    for damaged in (b"", whole[:-99], whole[:5000] + b"wrong" + whole[5005:]):
        path.write_bytes(damaged)
        assert [solves(), solves()] == [True, False]

    moved = model.info.copy()
    moved["dev_head_t"]["trans"][2, 3] += 0.001
    assert solves(info=moved)
    monkeypatch.setattr(_lead_fields, "_CACHE_VERSION", 0)
    assert all(solves(model.pial.vertices[:count]) for count in range(1, 9))
    assert solves()
    assert len(list(path.parent.iterdir())) == 6

    (tmp_path / "file").touch()
    monkeypatch.setenv("BURSTLEARN_CACHE", str(tmp_path / "file" / "cache"))
    assert [solves(), solves()] == [True, True]
