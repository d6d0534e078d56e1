"""Flat meshes, and oscillations planted on them."""

import numpy as np
from scipy.spatial import Delaunay

from burstlearn.source import Mesh

SFREQ = 300.0


def sheet(points):
    return Mesh(np.c_[points, np.zeros(len(points))], Delaunay(points).simplices)


def square(n=12, side=0.03):
    axis = np.linspace(-side / 2, side / 2, n)
    return sheet(np.reshape(np.meshgrid(axis, axis), (2, -1)).T)


def scattered(n=150, side=0.03, seed=0):
    return sheet(np.random.default_rng(seed).uniform(-side / 2, side / 2, (n, 2)))


def oscillation(delays, duration=0.25, freq=20.0):
    return np.cos(2 * np.pi * freq * (np.arange(round(duration * SFREQ)) / SFREQ - delays[:, None]))


def plane_wave(mesh, angle, speed=2.0, **kwargs):
    return oscillation(mesh.vertices @ [np.cos(angle), np.sin(angle), 0] / speed, **kwargs)


def degrees_apart(first, second):
    return np.degrees(np.abs(np.angle(np.exp(1j * (np.asarray(first) - second)))))


def planted_epochs(mesh, n_epochs=8, angle=1.0, centre=(0.005, 0.0, 0.0), seed=0):
    """Two seconds of noise from -1 s, with a 20 Hz burst at 0.4 s in every other epoch."""
    times = np.arange(600) / SFREQ - 1
    X = 0.3 * np.random.default_rng(seed).standard_normal((n_epochs, mesh.n_vertices, len(times)))
    place = np.exp(-0.5 * np.sum((mesh.vertices - centre) ** 2, axis=1) / 0.007**2)
    envelope = np.exp(-0.5 * ((times - 0.4) / 0.12) ** 2)
    X[::2] += 3 * place[:, None] * envelope * plane_wave(mesh, angle, duration=2.0)
    return X


def template_patch(radius=0.015):
    return Mesh.template(hemi="left").patch((-0.038, -0.022, 0.058), radius)
