"""Against published and exact values for D = m = 1 and ν = 0.3."""

import ngsolve
import numpy as np
import pytest
from helpers import all_spaces, label, low_order_spaces, rate

import ngbiharm as nb

SS = "simply_supported"
SQUARES = {
    "CCCC": ("clamped", np.sqrt([1294.93397959, 5386.65658, 5386.65658, 11710.811238])),
    "SSSS": (SS, np.pi**2 * np.array([2, 5, 5, 8, 10, 10])),
    "FFFF": ("free", [0, 0, 0, 13.4682, 19.5961, 24.2702, 34.8009, 34.8009]),
    "CFFF": ({"left": "clamped", "*": "free"}, [3.4710, 8.506, 21.284, 27.199, 30.955]),
    "SFSF": ({"left": SS, "right": SS, "*": "free"}, [9.63138, 16.13478, 36.72564, 38.94496]),
}
CLAMPED_DISK = np.array([3.196220616582541, 4.610899879049056, 4.610899879049056]) ** 2
SUPPORTED_DISK = 4.935149042572906
CLAMPED_L = [418.97529285, 690.90651]


def plate(mesh, edges="clamped", **rest):
    return nb.Plate(mesh, poisson=0.3, edges=edges, **rest)


def omegas(mesh, edges, space, count, **rest):
    return np.sqrt(nb.modes(plate(mesh, edges, **rest), space, count).eigenvalues)


@pytest.mark.parametrize("case", SQUARES)
def test_squares_at_high_order(case):
    edges, known = SQUARES[case]
    assert omegas(nb.rectangle(12), edges, nb.C0IP(6), len(known)) == pytest.approx(known, rel=1e-4)


@low_order_spaces
@pytest.mark.parametrize("case", SQUARES)
def test_squares_at_low_order(case, space):
    edges, known = SQUARES[case]
    found = np.array([omegas(nb.rectangle(n), edges, space, len(known)) for n in (32, 64)])
    moving = np.array(known) > 0
    misses = found[:, moving] / np.array(known)[moving] - 1
    assert ((rate(misses) > 1.6) & (rate(misses) < 2.1)).all()
    assert abs(misses[-1]).max() < 0.01


def test_first_clamped_eigenvalues_to_six_digits():
    assert omegas(nb.rectangle(8), "clamped", nb.C0IP(8), 1) ** 2 == pytest.approx(
        1294.93397959, rel=1e-7
    )
    disk = nb.disk(0.3, order=7)
    assert omegas(disk, "clamped", nb.C0IP(7), 3) == pytest.approx(CLAMPED_DISK, rel=1e-8)
    assert omegas(disk, SS, nb.C0IP(7), 1) == pytest.approx(SUPPORTED_DISK, rel=1e-8)


@low_order_spaces
@pytest.mark.parametrize(("edges", "known"), [("clamped", CLAMPED_DISK[0]), (SS, SUPPORTED_DISK)])
def test_disks_at_low_order(space, edges, known):
    meshes = [nb.disk(h, order=2) for h in (0.12, 0.06)]
    misses = [omegas(mesh, edges, space, 1)[0] / known - 1 for mesh in meshes]
    assert 1.7 < rate(misses) < 2.4
    assert abs(misses[-1]) < 0.006
    assert meshes[0].GetCurveOrder() == 2
    assert ngsolve.Integrate(1, meshes[0]) == pytest.approx(np.pi, rel=1e-5)


def test_c0ip_on_a_supported_polygon_warns_and_converges_slowly():
    with pytest.warns(nb.PlateWarning, match="Curve the mesh"):
        misses = [omegas(nb.disk(h), SS, nb.C0IP(), 1)[0] - SUPPORTED_DISK for h in (0.12, 0.06)]
    assert 0.8 < rate(misses) < 1.3


def test_clamped_l_shape():
    assert omegas(nb.l_shape(8, 3), "clamped", nb.C0IP(5), 2) ** 2 == pytest.approx(
        CLAMPED_L, rel=1e-3
    )


@low_order_spaces
def test_l_shapes_at_low_order(space):
    supported = omegas(nb.l_shape(8, 4), SS, nb.C0IP(6), 1)[0] ** 2
    assert supported == pytest.approx(163.7, abs=0.2)  # not 92.9, the squared Laplace eigenvalue
    for edges, known in (SS, supported), ("clamped", CLAMPED_L[0]):
        misses = [omegas(nb.l_shape(n, 3), edges, space, 1)[0] ** 2 / known - 1 for n in (20, 40)]
        assert 1.5 < rate(misses) < 2.1
        assert abs(misses[-1]) < 0.06


STATICS = [
    ("clamped", 1, 1.265319087e-3, 1e-6),
    (SS, 1, 4.06235266e-3, 1e-6),
    (SS, nb.PointLoad(0.5, 0.5, 1), 1.160084e-2, 1e-3),
]


@pytest.mark.parametrize(("edges", "load", "known", "tolerance"), STATICS)
def test_deflections(edges, load, known, tolerance):
    def miss(n, space):
        u = nb.static(plate(nb.rectangle(n), edges), space, load)
        return u(u.space.mesh(0.5, 0.5)) / known - 1

    assert abs(miss(12, nb.C0IP(6))) < tolerance
    for space in nb.Morley(), nb.DG(), nb.C0IP():
        assert 1.6 < rate([miss(16, space), miss(32, space)]) < 2.1


def test_moments():
    supported = plate(nb.rectangle(9), SS)
    centre = supported.mesh(0.5, 0.5)
    found = nb.moments(supported, nb.static(supported, nb.C0IP(6), 1))(centre)
    assert found == pytest.approx([4.78864e-2, 0, 0, 4.78864e-2], abs=1e-6)


@low_order_spaces
def test_moments_at_low_order(space):
    supported = plate(nb.rectangle(49), SS)
    found = nb.moments(supported, nb.static(supported, space, 1))(supported.mesh(0.5, 0.5))
    assert found[0] == pytest.approx(4.78864e-2, rel=0.005)


@all_spaces
def test_shapes_are_orthonormal_in_the_mass(space):
    free = plate(nb.rectangle(8), "free", mass="2 + x*y")
    found = nb.modes(free, space, 8)
    weight = 2 + ngsolve.x * ngsolve.y
    gram = [
        [ngsolve.Integrate(weight * a * b, free.mesh, order=12) for a in found.shapes]
        for b in found.shapes
    ]
    assert gram == pytest.approx(np.eye(8), abs=1e-9)
    assert list(found.eigenvalues > 0) == [False] * 3 + [True] * 5
    assert (len(found[3:]), found[3:].shapes[0]) == (5, found.shapes[3])
    assert found.frequencies == pytest.approx(np.sqrt(found.eigenvalues) / (2 * np.pi))


@all_spaces
def test_every_copy_of_a_repeated_eigenvalue_is_found(space):
    from ngbiharm.meshes.topology import Topology

    one = Topology.of(nb.rectangle(5))
    points = np.vstack([one.points + np.array([2 * i, 0]) for i in range(5)])
    triangles = np.vstack([one.triangles + i * len(one.points) for i in range(5)])
    for edges, count in ("clamped", 2), ("free", 4):
        single = omegas(one.mesh, edges, space, count)
        assert omegas(
            nb.triangulation(points, triangles), edges, space, 5 * count
        ) == pytest.approx(single.repeat(5), rel=1e-7)


@all_spaces
def test_pins(space):
    corners = [(0, 0), (1, 0), (0, 1), (1, 1)]
    assert omegas(nb.rectangle(20), "free", space, 1, pins=corners) == pytest.approx(
        7.11088, rel=0.006
    )
    # A force at the fourth corner twists the plate into xy / (2(1 - ν)), a quadratic.
    three = plate(nb.rectangle(3), "free", pins=corners[:3])
    u = nb.static(three, space, nb.PointLoad(1, 1, 1))
    assert u(three.mesh(0.4, 0.7)) == pytest.approx(0.28 / 1.4, rel=1e-9)


@all_spaces
@pytest.mark.parametrize(
    ("edges", "pins", "ways"),
    [
        ("free", [], 3),
        ("free", [(0, 0)], 2),
        ("free", [(0, 0), (0.5, 0.5), (1, 1)], 1),
        ({"top": SS, "*": "free"}, [], 1),
    ],
)
def test_a_loose_plate(space, edges, pins, ways):
    loose = plate(nb.rectangle(4), edges, pins=pins)
    assert list(nb.modes(loose, space, 4).eigenvalues < 1) == [True] * ways + [False] * (4 - ways)
    with pytest.raises(nb.InputError, match=f"not held.* {ways} way"):
        nb.static(loose, space, 1)


@all_spaces
@pytest.mark.parametrize("stepper", [nb.Newmark(), nb.Gauss(), nb.Modal(6)], ids=label)
def test_a_free_plate_falls_as_a_whole(space, stepper):
    problem = nb.Problem(plate(nb.rectangle(3), "free", mass=2), load=6, u0="1 + x - 2*y", v0=0.5)
    observe = {
        q: nb.Probe(0.3, 0.9, quantity=q) for q in ("displacement", "velocity", "acceleration")
    }
    result = nb.solve(problem, space, stepper, t_end=0.1, steps=5, observe=observe)
    t = result.times
    assert result["displacement"] == pytest.approx(-0.5 + 0.5 * t + 1.5 * t**2, abs=1e-8)
    assert result["velocity"] == pytest.approx(0.5 + 3 * t, abs=1e-7)
    assert result["acceleration"] == pytest.approx(3, abs=1e-4)


@all_spaces
def test_units_do_not_matter(space):
    def scaled(length, young, density):
        mesh = nb.rectangle(6, (0, length), (0, length))
        material = {"young": young, "poisson": 0.3, "density": density, "thickness": length / 100}
        real = nb.Plate.from_material(mesh, edges={"left": "clamped", "*": "free"}, **material)
        period = length**2 * np.sqrt(real.mass / real.rigidity)
        load = nb.PointLoad(length, length / 3, real.rigidity / length)
        tip = {"tip": nb.Probe(length, length)}
        problem = nb.Problem(real, load=load, u0=f"x^2/{length}")
        runs = [
            nb.solve(problem, space, stepper, t_end=period / 100, steps=steps, observe=tip)["tip"][
                -1
            ]
            for stepper, steps in [(nb.Gauss(), 9), (nb.Modal(20), 9), (nb.GeneralizedAlpha(), 9)]
        ]
        return [
            *nb.modes(real, space, 3).frequencies * period,
            nb.stable_step(real, space) / period,
            *np.array(runs) / length,
            *nb.harmonic(real, space, load, [1 / period], tip)["tip"] / length,
        ]

    assert scaled(100e-6, 169e9, 2330) == pytest.approx(scaled(10, 200e9, 8000), rel=1e-6)


def test_nafems_13():
    deck = nb.Plate.from_material(
        nb.rectangle(8, (0, 10), (0, 10)),
        young=200e9,
        poisson=0.3,
        density=8000,
        thickness=0.05,
        edges=SS,
        damping=nb.Rayleigh(0.299, 1.339e-3),
    )
    space, centre = nb.C0IP(4), {"u": nb.Probe(5, 5), "a": nb.Probe(5, 5, quantity="acceleration")}
    assert nb.modes(deck, space, 1).frequencies == pytest.approx(2.37672, rel=1e-4)
    assert nb.static(deck, space, 100)(deck.mesh(5, 5)) == pytest.approx(1.77444e-3, rel=1e-4)
    response = nb.harmonic(deck, space, 100, [0, 2.377], centre)
    assert abs(response["u"]) == pytest.approx([1.77444e-3, 45.407e-3], rel=2e-3)
    assert np.angle(response["u"][1]) == pytest.approx(-np.pi / 2, abs=0.02)
    assert response["a"] == pytest.approx(
        -((2 * np.pi * np.array([0, 2.377])) ** 2) * response["u"]
    )
    for stepper in nb.Newmark(), nb.Gauss(), nb.GeneralizedAlpha(), nb.Modal(12):
        step = nb.solve(
            nb.Problem(deck, load=100), space, stepper, t_end=0.25, dt=5e-4, observe=centre
        )
        assert step["u"].max() == pytest.approx(3.4599e-3, rel=2e-3)
        assert step.times[step["u"].argmax()] == pytest.approx(0.2103, abs=5e-4)


@all_spaces
def test_harmonic_response_of_a_free_plate_is_its_inertia_at_low_frequency(space):
    free = plate(nb.rectangle(4), "free", mass=2)
    [found] = nb.harmonic(
        free, space, 1, [1e-5], {"a": nb.Probe(0.2, 0.3, quantity="acceleration")}
    )["a"]
    assert found == pytest.approx(0.5, rel=1e-8)
