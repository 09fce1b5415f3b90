"""A mesh as plain arrays, and back."""

import tempfile
from collections.abc import Mapping
from pathlib import Path

import netgen.meshing
import ngsolve as ngs
import numpy as np
from numpy.polynomial import Legendre

from ngbiharm.algebra import Array
from ngbiharm.meshes.build import native_mesh
from ngbiharm.meshes.faults import check_triangles
from ngbiharm.meshes.topology import POSITION, Topology
from ngbiharm.meshes.triangles import SIDES, Triangles


def mesh_arrays(topology: Topology) -> dict[str, Array]:
    """Points, triangles and lines with their names, and equally spaced points on curved edges."""
    mesh, (names, labels) = topology.mesh, topology._lines
    named = labels >= 0
    order = max(2, mesh.GetCurveOrder()) if topology.curved.any() else 1
    owners, sides = np.divmod(topology.edge_sides[:, 0], 3)
    near = topology.curved[owners]
    owners, corners = owners[near], SIDES[sides[near]]
    shares = np.linspace(0, 1, order + 1)[:, None]
    start, end = np.eye(3)[corners.T][:, :, None]
    return {
        "points": topology.points,
        "triangles": topology.triangles,
        "regions": topology.regions,
        "region_names": np.array(topology.region_names),
        "lines": topology.edges[named],
        "line_labels": labels[named],
        "line_names": np.array(names[: max(len(names) - 1, labels.max() + 1)]),
        "curved_edges": topology.triangles[owners[:, None], corners],
        "curve_points": topology.sample(POSITION, start + shares * (end - start), owners),
    }


def restored_topology(arrays: Mapping[str, Array]) -> Topology:
    """The mesh of `mesh_arrays`. Arrays that do not fit together raise a ValueError."""
    mesh, regions = Triangles(arrays["points"], arrays["triangles"]), arrays["regions"]
    region_names, line_names = arrays["region_names"].tolist(), arrays["line_names"].tolist()
    # Netgen trusts the numbers that it is given.
    for numbers, count in [(mesh.triangles, len(mesh.points)), (regions, len(region_names))]:
        if not 0 <= numbers.min() <= numbers.max() < count:
            raise ValueError("its mesh is inconsistent")
    check_triangles(mesh)
    labels = np.full(len(mesh.edges), -1)
    labels[mesh.find_edges(arrays["lines"])] = arrays["line_labels"]
    if not len(arrays["curved_edges"]):
        straight = native_mesh(mesh, mesh.triangles, region_names, regions, line_names, labels)
        return Topology.of(straight)

    # Netgen takes curved edges from its own file only, which rounds points and cuts names.
    blanks = [["blank"] * len(names) for names in (region_names, line_names)]
    straight = native_mesh(mesh, mesh.triangles, blanks[0], regions, blanks[1], labels)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "mesh.vol")
        straight.ngmesh.Save(str(file))
        text = file.read_text()
        curves = _curves(Topology.of(_loaded(file, mesh)), arrays)
        file.write_text(text.replace("endmesh", f"curvedelements\n{curves}\n\nendmesh"))
        native = _loaded(file, mesh).ngmesh
    for index, name in enumerate(region_names):
        native.SetMaterial(index + 1, name)
    for index, name in enumerate(line_names):
        native.SetBCName(index, name)
    return Topology.of(ngs.Mesh(native))


def _loaded(file: Path, mesh: Triangles) -> ngs.Mesh:
    native = netgen.meshing.Mesh(dim=2)
    native.Load(str(file))
    native.Coordinates()[:, :2] = mesh.points
    return ngs.Mesh(native)


def _curves(topology: Topology, arrays: Mapping[str, Array]) -> str:
    """Netgen's record of curved edges.

    An edge leaves its chord by Σ cⱼ Lⱼ(s), where Lⱼ is the integral of the Legendre polynomial
    of degree j - 1 and s runs from 1 at the lower vertex number to -1 at the higher.
    """
    ends, points = arrays["curved_edges"], arrays["curve_points"]
    order, triangles = points.shape[1] - 1, len(topology.triangles)
    points = np.where((ends[:, 0] < ends[:, 1])[:, None, None], points, points[:, ::-1])
    bulges = points - np.linspace(points[:, 0], points[:, -1], order + 1, axis=1)
    s = np.linspace(1, -1, order + 1)[1:-1]
    basis = np.array([Legendre.basis(j).integ(lbnd=-1)(s) for j in range(1, order)]).T
    facets = topology.facets[topology.find_edges(ends)]
    coefficients = np.linalg.solve(basis, bulges[np.argsort(facets), 1:-1]).reshape(-1, 2)
    orders = np.ones(len(topology.edges), dtype=int)
    orders[facets] = order
    tables = [
        orders,
        np.ones(triangles, dtype=int),
        np.r_[0, np.cumsum(orders - 1)],
        np.zeros(triangles + 1, dtype=int),
        np.pad(coefficients, [(0, 0), (0, 1)]),
        np.empty(0),  # no bubbles inside the triangles
        np.empty(0),  # no rational weights
    ]
    entries = [entry for table in tables for entry in (len(table), *table.ravel().tolist())]
    return "\n".join(map(str, [*entries, order, "f", "t"]))
