import copy
import pickle

import mne
import nibabel
import numpy as np
import pytest

from burstlearn.source import Mesh
from burstlearn.source._template import fixed_gain, forward_at, free_gain, template_head

from .shapes import scattered, square, template_patch


def folded_sheet():
    """A sheet folded along x = 0 until its halves nearly touch, with the flat one as inflated."""
    flat = square(21, 0.04)
    x, y, _ = flat.vertices.T
    return Mesh(np.c_[x * np.sin(0.05), y, np.abs(x) * np.cos(0.05)], flat.faces, flat.vertices)


def test_adjacency_areas_and_normals():
    mesh = Mesh([[0, 0, 0], [0.1, 0, 0], [0, 0.1, 0], [0.1, 0.1, 0]], [[0, 1, 2], [1, 3, 2]])
    expected = [[0, 1, 1, 0], [1, 0, 1, 1], [1, 1, 0, 1], [0, 1, 1, 0]]
    np.testing.assert_array_equal(mesh.adjacency.toarray(), expected)
    np.testing.assert_allclose(mesh.face_areas, 0.005)
    np.testing.assert_allclose(mesh.vertex_areas, np.array([1, 2, 2, 1]) * 0.005 / 3)
    np.testing.assert_allclose(mesh.normals, [[0, 0, 1]] * 4)


def test_geodesics_are_straight_lines_of_the_unfolded_sheet():
    mesh = folded_sheet()
    straight = np.linalg.norm(mesh.inflated - mesh.inflated[30], axis=1)
    np.testing.assert_allclose(mesh.geodesic(30), straight, atol=1e-9)
    stretched = Mesh(mesh.vertices, mesh.faces, 2 * mesh.inflated)
    np.testing.assert_allclose(
        stretched.geodesic(30, [5, 400], inflated=True), 2 * straight[[5, 400]]
    )


def test_no_path_is_infinitely_long():
    one = square(3)
    vertices = np.r_[one.vertices, one.vertices + 0.1, [[0.3, 0, 0]]]
    distances = Mesh(vertices, np.r_[one.faces, one.faces + 9]).geodesic(0)
    np.testing.assert_array_equal(np.isinf(distances), np.arange(19) >= 9)


def test_a_path_goes_through_the_vertex_where_two_sheets_touch():
    one = square(3, 0.02)
    mesh = Mesh(
        np.r_[one.vertices, one.vertices[1:] + 2 * one.vertices[8]], np.r_[one.faces, one.faces + 8]
    )
    np.testing.assert_allclose(
        mesh.geodesic(6, [6, 8, 10, 16]), [0, 0.02, 0.04, 0.02 + 0.02 * 2**0.5]
    )
    assert mesh.geodesic(6, []).shape == (0,)


def test_smoothing_has_its_width_and_does_not_jump_the_fold():
    mesh = folded_sheet()
    vertex = mesh.nearest([0.0006, 0, 0.012])
    row = mesh.smoothing_matrix(0.006)[[vertex]].toarray()[0]
    distance = np.linalg.norm(mesh.inflated - mesh.inflated[vertex], axis=1)
    np.testing.assert_allclose(row / row.max(), 0.5 ** (distance / 0.003) ** 2, atol=0.05)
    assert not row[mesh.inflated[:, 0] < 0].any()
    np.testing.assert_allclose(mesh.smooth(np.ones((441, 2)), 0.006), 1)
    np.testing.assert_array_equal(mesh.smooth(distance, 0), distance)


def test_regions_remember_their_place():
    mesh = folded_sheet()
    patch = mesh.patch(220, 0.0101)
    np.testing.assert_array_equal(patch.vertices, mesh.vertices[patch.indices])
    assert np.linalg.norm(patch.inflated, axis=1).max() == pytest.approx(0.01)
    half = patch.region(patch.inflated[:, 0] >= 0, largest=True)
    np.testing.assert_array_equal(half.inflated, mesh.inflated[half.indices])


def test_disconnected_and_empty_regions():
    mesh = square()
    x = mesh.vertices[:, 0]
    with pytest.raises(ValueError, match="disconnected.*2 pieces"):
        mesh.region((x < -0.01) | (x > 0))
    assert mesh.region((x < -0.01) | (x > 0), largest=True).n_vertices == 72
    for nothing in (x > 1, [], [0, 77]):
        with pytest.raises(ValueError, match="empty"):
            mesh.region(nothing)
    with pytest.raises(ValueError, match="centre lies"):
        mesh.patch([-38, -22, 58], 0.01)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda v, f: (v, f + 1), "outside the 144 vertices"),
        (lambda v, f: (v, f - 1), "vertex -1"),
        (lambda v, f: (v * 1000, f), "millimetres"),
        (lambda v, f: (v, f, v * 1000), "inflated.*millimetres"),
        (lambda v, f: (v, f, v[1:]), "inflated has 143 rows"),
        (lambda v, f: (v * np.nan, f), "NaN"),
        (lambda v, f: (v[:, :2], f), "shape"),
        (lambda v, f: (v, f + 0.5), "integers"),
        (lambda v, f: (v, f[:, [0, 0, 1]]), "twice"),
    ],
)
def test_bad_arrays(change, message):
    mesh = square()
    with pytest.raises(ValueError, match=message):
        Mesh(*change(mesh.vertices, mesh.faces))


def test_geodesics_refuse_an_edge_of_three_faces():
    mesh = square(4)
    with pytest.raises(ValueError, match="over two faces"):
        Mesh(mesh.vertices, np.r_[mesh.faces, mesh.faces]).geodesic(0)


def test_it_is_a_value():
    mesh = scattered()
    mesh.geodesic(0)
    for twin in (pickle.loads(pickle.dumps(mesh)), copy.deepcopy(mesh)):
        assert twin == mesh and repr(twin) == repr(mesh)
        assert not twin.vertices.flags.writeable
    assert repr(mesh) != repr(scattered(seed=1))


def test_files(subjects_dir, tmp_path):
    white = Mesh.template("white", hemi="left")
    surf = subjects_dir / "someone" / "surf"
    read = Mesh.from_file(surf / "lh.white", surf / "lh.inflated")
    np.testing.assert_allclose(read.vertices, white.vertices)
    np.testing.assert_allclose(read.inflated[:, 1:], white.inflated[:, 1:])

    arrays = [
        nibabel.gifti.GiftiDataArray(np.float32(white.vertices * 1000), "pointset"),
        nibabel.gifti.GiftiDataArray(np.int32(white.faces), "triangle"),
    ]
    nibabel.GiftiImage(darrays=arrays).to_filename(tmp_path / "white.surf.gii")
    np.testing.assert_array_equal(Mesh.from_file(tmp_path / "white.surf.gii").faces, white.faces)
    for name in ("text.gii", "lh.text"):
        (tmp_path / name).write_text("not a surface")
        with pytest.raises(ValueError, match="not a FreeSurfer or GIFTI"):
            Mesh.from_file(tmp_path / name)


def test_source_spaces(src, forward, subjects_dir):
    mesh = Mesh.from_source_space(forward, subjects_dir=subjects_dir)
    template, used = Mesh.template("white"), np.r_[src[0]["vertno"], src[1]["vertno"] + 10242]
    np.testing.assert_allclose(mesh.vertices, template.vertices[used], atol=1e-7)
    np.testing.assert_allclose(mesh.inflated, template.inflated[used], atol=1e-7)
    assert (mesh.adjacency != mne.spatial_src_adjacency(src, verbose="error")).sum() in (0, 324)

    label = mne.Label(np.flatnonzero(src[1]["rr"][:, 2] > 0.03), hemi="rh")
    region = Mesh.from_source_space(src, label=label)
    stc = mne.SourceEstimate(np.arange(324.0)[:, None], [part["vertno"] for part in src], 0, 1)
    np.testing.assert_array_equal(region.indices, stc.in_label(label).data[:, 0])
    with pytest.raises(ValueError, match="head coordinates"):
        Mesh.from_source_space(forward["src"])


def test_template_lead_fields_keep_their_orientations():
    patch = template_patch(0.006)
    forward = forward_at(patch.vertices, patch.normals, bem=template_head("sphere"))
    along_normals = np.sum(free_gain(forward) * patch.normals, axis=-1)
    assert along_normals.shape == (274, patch.n_vertices)
    np.testing.assert_allclose(fixed_gain(forward), along_normals, atol=1e-5 * along_normals.max())
