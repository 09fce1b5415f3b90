"""The boundary as a polygon, and how far a curved rim that it stands for may lie from it."""

import math
from dataclasses import dataclass

import numpy as np

from ngbiharm.algebra import Array
from ngbiharm.meshes.triangles import Triangles, cross

STRAIGHT = 1e-4
# A sharper turn is a corner. An octagon still passes for a circle.
CORNER = math.radians(46)


@dataclass(frozen=True, eq=False)
class Outline:
    """Arrays over the boundary edges, each of which runs with the plate on its left."""

    edges: Array
    triangles: Array
    ends: Array
    following: Array
    at_corner: Array  # whether the edge ends in a corner
    tilt: Array  # the most by which the rim's normal differs from the edge's
    gap: Array  # the most by which the rim lies off the edge
    curvature: Array

    @classmethod
    def of(cls, mesh: Triangles) -> "Outline":
        edges = np.flatnonzero(mesh.on_boundary)
        ends, normals = mesh.edges[edges], mesh.normals[edges]
        forward = cross(normals, mesh.points[ends[:, 1]] - mesh.points[ends[:, 0]]) > 0
        ends = np.where(forward[:, None], ends, ends[:, ::-1])
        following = np.empty(len(edges), dtype=int)
        following[np.argsort(ends[:, 1])] = np.argsort(ends[:, 0])
        ahead = normals[following]
        turn = np.arctan2(cross(normals, ahead), (normals * ahead).sum(axis=1))

        # A run is a straight row of edges, known by its last. Refining a chord leaves one run.
        bends = abs(turn) > STRAIGHT
        run = np.where(bends, np.arange(len(edges)), following)
        for _ in range(len(edges).bit_length()):
            run = run[run]
        length = np.bincount(run, mesh.lengths[edges], len(edges))
        last = np.flatnonzero(bends & (abs(turn) < CORNER))
        tilt, curvature = np.zeros(len(edges)), np.zeros(len(edges))
        for this, other in ((last, run[following[last]]), (run[following[last]], last)):
            # A long side that meets the short chords of a fillet is itself straight.
            chord = np.minimum(1, 3 * length[other] / length[this]) ** 2
            np.maximum.at(tilt, this, chord * abs(turn[last]))
            curvature[this] = chord * 2 * turn[last] / (length[this] + length[other])
        return cls(
            edges=edges,
            triangles=mesh.edge_sides[edges, 0] // 3,
            ends=ends,
            following=following,
            at_corner=abs(turn) >= CORNER,
            tilt=tilt[run],
            gap=(tilt * length / 5)[run],
            curvature=curvature[run],
        )
