"""Paired pial and white surfaces: their decimation, and the direction of cortical columns."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from ..._extras import require
from .._mesh import Mesh
from .._surface import path_graph, unit

ORIENTATIONS = ("link", "normal", "original-normal", "patch-statistics", "variational")

_VARIATIONAL_ROUNDS = 30


def decimate(pial: Mesh, white: Mesh, n_vertices: int) -> tuple[np.ndarray, np.ndarray]:
    """About ``n_vertices`` of the pairs, and the faces among them, which both surfaces share."""
    library = require("fast_simplification", "source")
    # The library's tolerances suit millimetres.
    middle = ((pial.vertices + white.vertices) * 500).astype(np.float32)
    faces = pial.faces.astype(np.int32)
    reduction = 1 - n_vertices / pial.n_vertices
    collapses = library.simplify(middle, faces, reduction, return_collapses=True)[2]
    moved, faces, merged_into = library.replay_simplification(middle, faces, collapses)
    # It moves vertices, so each gives way to the nearest of the pairs that it stands for.
    members = np.flatnonzero(merged_into >= 0)
    gap = np.linalg.norm(middle[members] - moved[merged_into[members]], axis=1)
    members = members[np.argsort(gap, kind="stable")]
    groups, first = np.unique(merged_into[members], return_index=True)
    stand_in = np.empty(len(moved), int)
    stand_in[groups] = members[first]
    faces = stand_in[faces]
    faces = faces[np.unique(np.sort(faces, axis=1), axis=0, return_index=True)[1]]
    kept, renumbered = np.unique(faces, return_inverse=True)
    return kept, renumbered.reshape(faces.shape)


def column_directions(
    original: tuple[Mesh, Mesh], decimated: tuple[Mesh, Mesh], kept: np.ndarray
) -> dict[str, np.ndarray]:
    """Outward unit vectors by each method, shape (2, n_kept, 3): pial, then white."""
    links = unit(original[0].vertices - original[1].vertices)
    # Faces may be wound either way.
    outward = -1.0 if np.sum(original[1].normals * links) < 0 else 1.0
    normals = outward * np.array([mesh.normals for mesh in original])
    found = (
        links[kept],
        outward * np.array([mesh.normals for mesh in decimated]),
        normals[:, kept],
        outward * np.array([_patch_normals(mesh, kept) for mesh in original]),
        _variational_field(normals.sum(axis=0), original[0].adjacency)[kept],
    )
    directions = {}
    for name, vectors in zip(ORIENTATIONS, found, strict=True):
        vectors = np.broadcast_to(vectors, (2, len(kept), 3))
        # A vertex that has lost all its faces has no normal.
        directions[name] = np.where(vectors.any(axis=-1, keepdims=True), vectors, links[kept])
    return directions


def _patch_normals(mesh: Mesh, kept: np.ndarray) -> np.ndarray:
    """The mean normal of the vertices that lie nearest to each kept one (Lin et al. 2006)."""
    graph = path_graph(mesh.vertices, mesh.faces)
    nearest = dijkstra(graph, indices=kept, min_only=True, return_predecessors=True)[2]
    total = np.zeros((mesh.n_vertices, 3))
    np.add.at(total, nearest[nearest >= 0], mesh.normals[nearest >= 0])
    return unit(total[kept])


def _variational_field(normals: np.ndarray, adjacency: sparse.csr_array) -> np.ndarray:
    """Unit vectors that are both normal to the two surfaces and parallel to their neighbours.

    After Fischl and Sereno 2018. ``normals`` is the sum of the two surfaces' normals; agreement
    with them and agreement with the neighbours weigh the same.
    """
    neighbours = adjacency.astype(float)
    weight = 2 / np.maximum(neighbours.sum(axis=1), 1)[:, None]
    field = unit(normals)
    for _ in range(_VARIATIONAL_ROUNDS):
        field = unit(normals + weight * (neighbours @ field))
    return field
