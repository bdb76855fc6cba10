"""Draws a hemisphere's mesh from the side, with Matplotlib alone."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from scipy import sparse

from ...inputs.space.layout import Anatomy

_SOURCES_PER_STEP = 120
"""Smoothing spreads like diffusion, so the steps that open the folds grow with the mesh."""
_GYRUS, _SULCUS = (0.86, 0.86, 0.86, 1), (0.68, 0.68, 0.68, 1)


@dataclass(frozen=True)
class Hemisphere:
    """A mesh that was smoothed, so that sources in the folds come into view."""

    rows: np.ndarray
    """Its sources, as rows of the anatomy's points."""
    points: np.ndarray
    triangles: np.ndarray
    in_sulcus: np.ndarray

    @classmethod
    def of(cls, anatomy: Anatomy, number: int) -> "Hemisphere":
        """Take the left (0) or right (1) one."""
        rows = np.flatnonzero(anatomy.spaces == number)
        own = anatomy.spaces[anatomy.triangles[:, 0]] == number
        folded, triangles = (
            anatomy.points[rows].astype(float),
            anatomy.triangles[own] - rows[0],
        )
        ends = triangles.ravel(), np.roll(triangles, 1, axis=1).ravel()
        links = sparse.csr_array(
            (np.ones(triangles.size), ends), shape=(len(rows),) * 2
        )
        links = links + links.T + 1e-9 * sparse.eye_array(len(rows))
        mean = sparse.diags_array(1 / links.sum(axis=1)) @ links
        points = folded
        for _ in range(min(len(rows) // _SOURCES_PER_STEP, 400)):
            points = mean @ points
        # Smoothing moves gyri inwards, and the floors of sulci outwards.
        normals = np.zeros_like(points)
        np.add.at(normals, triangles, _normals(points[triangles])[:, np.newaxis])
        normals *= np.sign(np.sum(normals * (points - points.mean(axis=0))))
        depth = np.sum((points - folded) * normals, axis=1)
        return cls(rows, points, triangles, depth > np.median(depth))

    def draw(self, ax: Axes, rgba: np.ndarray, side: int) -> None:
        """Show it from the left (-1) or right (1); sources without a colour are NaN."""
        grey = np.where(self.in_sulcus[:, np.newaxis], _SULCUS, _GYRUS)
        colors = np.where(np.isnan(rgba[self.rows]), grey, rgba[self.rows])
        # Painted from the farthest triangle to the nearest, which hides what lies behind.
        order = np.argsort(side * self.points[self.triangles, 0].mean(axis=1))
        triangles = self.triangles[order]
        corners = self.points[triangles]
        light = 0.72 + 0.28 * np.abs(_normals(corners)[:, 0])
        faces = colors[triangles]
        faces[..., :3] *= light[:, np.newaxis, np.newaxis]
        faces = faces.reshape(-1, 4)
        patches: Any = _corner_patches(corners[..., 1:] * (side, 1))
        ax.add_collection(
            PolyCollection(
                patches,
                facecolors=faces,
                edgecolors=faces,
                linewidths=0.2,
                rasterized=True,
            )
        )
        ax.autoscale()
        ax.set_aspect("equal")
        ax.set_axis_off()


def _normals(corners: np.ndarray) -> np.ndarray:
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    return normals / np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-30)


def _corner_patches(corners: np.ndarray) -> np.ndarray:
    """Give each corner its third of a triangle, so that no colours are interpolated."""
    middles = [(corners + np.roll(corners, step, axis=1)) / 2 for step in (1, -1)]
    centres = np.broadcast_to(corners.mean(axis=1, keepdims=True), corners.shape)
    return np.stack([corners, middles[0], centres, middles[1]], axis=2).reshape(
        -1, 4, 2
    )
