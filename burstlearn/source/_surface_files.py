"""Surfaces from files and from MNE source spaces, as arrays in metres."""

import os
from pathlib import Path
from typing import Any
from xml.parsers.expat import ExpatError

import mne
import numpy as np

from .._extras import require
from ._surface import faces_among

_HEMISPHERES = {101: "lh", 102: "rh"}  # the identifiers that FIF files give them


def read_surface(path: str | os.PathLike[str]) -> tuple[np.ndarray, np.ndarray]:
    """The vertices, in metres, and the faces of a FreeSurfer or GIFTI surface."""
    nibabel, path = require("nibabel", "source"), Path(path)
    if not path.is_file():
        raise FileNotFoundError(f"The surface {path} does not exist. Check the path.")
    try:
        if ".gii" in path.suffixes:
            vertices, faces = nibabel.load(path).agg_data(("pointset", "triangle"))
        else:
            vertices, faces = nibabel.freesurfer.read_geometry(path)
        if not len(vertices) or not len(faces):
            raise ValueError("it holds no triangles")
    except (ValueError, IndexError, EOFError, ExpatError, nibabel.loadsave.ImageFileError) as error:
        raise ValueError(
            f"{path} is not a FreeSurfer or GIFTI surface ({error}). Pass a file such as lh.pial."
        ) from error
    return np.asarray(vertices, dtype=float) / 1000, np.asarray(faces, dtype=np.int64)


def side_by_side(inflated: np.ndarray, hemi: str) -> np.ndarray:
    """Move an inflated hemisphere to its side: FreeSurfer centres both on the origin."""
    inner_edge = inflated[:, 0].max() + 0.002 if hemi == "lh" else inflated[:, 0].min() - 0.002
    return inflated - [inner_edge, 0, 0]


def read_source_space(
    src: Any, label: Any, subjects_dir: str | os.PathLike[str] | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray | None, np.ndarray]:
    """The vertices in use, their faces and inflated positions, and which are in the label."""
    forward, src = (src, src["src"]) if isinstance(src, mne.Forward) else (None, src)
    if not isinstance(src, mne.SourceSpaces) or src.kind != "surface":
        raise ValueError(
            "src is not a surface source space, so it has no faces. Pass the result of "
            "mne.setup_source_space, or a forward model made from it."
        )
    if label is not None and not isinstance(label, mne.Label | mne.BiHemiLabel):
        raise TypeError(f"label is a {type(label).__name__}. Pass an mne.Label.")
    parts = [label.lh, label.rh] if isinstance(label, mne.BiHemiLabel) else [label]
    by_hemi = {part.hemi: part.vertices for part in parts if part is not None}
    vertices, faces, inflated = [], [], []
    labelled: list[np.ndarray] = []
    for space in src:
        used, hemi = space["vertno"], _HEMISPHERES[int(space["id"])]
        triangles = space["use_tris"]
        if triangles is None and len(used) < 0.9 * space["np"]:
            raise ValueError(
                'src has no faces between its sources. Set it up with a spacing such as "oct6" '
                'or "ico5", not a distance.'
            )
        triangles = space["tris"] if triangles is None else triangles
        faces.append(
            faces_among(triangles, used, space["np"]) + sum(part.size for part in labelled)
        )
        vertices.append(_in_mri_frame(space["rr"][used], space["coord_frame"], forward))
        labelled.append(np.isin(used, by_hemi.get(hemi, [])))
        if subjects_dir is not None:
            path = Path(subjects_dir, space["subject_his_id"], "surf", f"{hemi}.inflated")
            inflated.append(side_by_side(read_surface(path)[0], hemi)[used])
    joined = np.concatenate(inflated) if inflated else None
    return np.concatenate(vertices), np.concatenate(faces), joined, np.concatenate(labelled)


def _in_mri_frame(points: np.ndarray, frame: int, forward: Any) -> np.ndarray:
    if frame == mne.io.constants.FIFF.FIFFV_COORD_MRI:
        return points
    if forward is None:
        raise ValueError(
            "src is in head coordinates, as a forward model's is. Pass the forward model itself, "
            "which holds the way back to MRI coordinates."
        )
    to_mri = mne.transforms.invert_transform(forward["mri_head_t"])
    return mne.transforms.apply_trans(to_mri, points)
