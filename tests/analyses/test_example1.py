import csv

import numpy as np
import pytest
from helpers import (
    BUBBLE,
    EXAMPLE_1,
    REFERENCE,
    SQUARE,
    all_spaces,
    irregular,
    label,
    low_order_spaces,
    rate,
)

import ngbiharm as nb

with (REFERENCE / "example1.csv").open() as file:
    ROWS = list(csv.DictReader(file))
SPACES = {"morley": nb.Morley(), "dg": nb.DG(20, 15), "c0ip": nb.C0IP(penalty=10)}
STEPPERS = {"newmark": nb.Newmark(), "leapfrog": nb.Leapfrog()}
both_steppers = pytest.mark.parametrize("stepper", STEPPERS.values(), ids=label)


def example(mesh):
    return nb.Problem.manufactured(nb.Plate(mesh), EXAMPLE_1)


@pytest.mark.parametrize("row", ROWS, ids="{space}-{stepper}-{initial}-{n}".format_map)
def test_reference_digits(row):
    result = nb.solve(
        example(nb.rectangle(int(row["n"]))),
        SPACES[row["space"]],
        STEPPERS[row["stepper"]],
        t_end=1,
        steps=int(row["steps"]),
        initial=row["initial"],
    )
    assert result.errors == pytest.approx((float(row["l2"]), float(row["energy"])), rel=1e-5)


@low_order_spaces
@both_steppers
@pytest.mark.parametrize(
    "family", [nb.rectangle, lambda n: nb.polygon(SQUARE, 1 / n)], ids=["grid", "netgen"]
)
def test_rates_in_space(space, stepper, family):
    explicit = isinstance(stepper, nb.Leapfrog)
    table = nb.convergence(
        example(family(4)),
        space,
        stepper,
        meshes=[family(16), family(32)],
        t_end=0.004 if explicit else 1,
        dt=None if explicit else "h",
    )
    assert 1.8 < table["l2_rate"][-1] < 2.25
    assert 0.9 < table["energy_rate"][-1] < 1.15
    assert table["l2"][-1] < 5e-5


@both_steppers
def test_order_two_in_time(stepper):
    problem = nb.Problem(nb.Plate(nb.rectangle(4)), load="sin(30*t)^2 * (1 + x)")
    observe = {"u": nb.Probe(0.4, 0.5)}
    table = nb.convergence(
        problem, nb.Morley(), stepper, t_end=0.2, steps=200, refine="time", observe=observe
    )
    assert table["u_rate"][-1] == pytest.approx(2, abs=0.05)


@all_spaces
@both_steppers
def test_energy_is_constant(space, stepper):
    plate = nb.Plate(nb.triangulation(*irregular(3)), poisson=0.3)
    problem = nb.Problem(plate, u0=BUBBLE, v0="sin(3*x) * y")
    dt = 0.9 * nb.stable_step(plate, space) if isinstance(stepper, nb.Leapfrog) else 0.01
    result = nb.solve(
        problem, space, stepper, t_end=10_000 * dt, steps=10_000, observe={"e": nb.Energy(every=7)}
    )
    assert np.ptp(result["e"]) < 1e-9 * result["e"][0]


@low_order_spaces
def test_stable_step_is_sharp(space):
    plate = nb.Plate(nb.triangulation(*irregular(9)))
    limit, system = nb.stable_step(plate, space), space.discretise(plate).system
    start = np.random.default_rng(0).standard_normal(system.size)

    def growth(share):
        times = share * limit * np.arange(400)
        states = nb.Leapfrog().states(system, start, 0 * start, times)
        return max(np.linalg.norm(u) for u, _ in states) / np.linalg.norm(start)

    assert growth(0.99) < 30
    assert growth(1.01) > 1e20


def test_stable_steps_of_the_paper():
    plate = nb.Plate(nb.rectangle(16))
    assert 256 * nb.stable_step(plate, nb.DG(20, 15)) == pytest.approx(0.01038, abs=5e-6)
    assert 256 * nb.stable_step(plate, nb.C0IP(penalty=10)) == pytest.approx(0.01508, abs=5e-6)


def test_an_unstable_step_is_refused_with_a_count_that_works():
    problem = example(nb.rectangle(4))
    with pytest.raises(nb.StabilityError, match=r"\d+ steps would do") as refusal:
        nb.solve(problem, nb.Morley(), nb.Leapfrog(), t_end=1, steps=50)
    enough = int(str(refusal.value).split(" steps would do")[0].split()[-1])
    assert nb.solve(problem, nb.Morley(), nb.Leapfrog(), t_end=1, steps=enough).errors.l2 < 2e-3
    with pytest.raises(nb.StabilityError):
        nb.solve(problem, nb.Morley(), nb.Leapfrog(), t_end=1, steps=enough - 1)


@all_spaces
@pytest.mark.parametrize("initial", ["ritz", "interpolate", "l2"])
def test_numbering_and_orientation_do_not_matter(space, initial):
    import netgen.meshing
    import ngsolve

    points, triangles = irregular(5)
    random = np.random.default_rng(1)
    order = random.permutation(len(points))
    shuffled = random.permuted(np.argsort(order)[random.permutation(triangles)], axis=1)
    # Straight to Netgen: mixed orientation, and no boundary segments at all.
    raw = netgen.meshing.Mesh(dim=2)
    raw.AddPoints(points[order])
    raw.AddElements(2, raw.AddRegion("plate", 2), shuffled)

    def run(mesh):
        observe = {"vertex": nb.Probe(*points[14]), "box": nb.BoxSensor((0.1, 0.55), (0.3, 2))}
        result = nb.solve(
            example(mesh), space, nb.Newmark(), t_end=1, steps=5, initial=initial, observe=observe
        )
        return [*result.errors, *result["vertex"], *result["box"]]

    assert run(ngsolve.Mesh(raw)) == pytest.approx(
        run(nb.triangulation(points, triangles)), rel=1e-7
    )


@all_spaces
def test_what_does_not_split_gives_the_same(space):
    plate = nb.Plate(nb.rectangle(3))
    wave = nb.Problem.manufactured(plate, f"cos(2*x - y + 3*t) * {BUBBLE}")
    hidden = nb.Problem.manufactured(plate, f"cos(2*x - y + 3*t + 1e-14*x*t) * {BUBBLE}")
    fast, slow = (nb.solve(p, space, nb.Newmark(), t_end=1, steps=4) for p in (wave, hidden))
    assert slow.errors == pytest.approx(fast.errors, rel=1e-7)


@pytest.mark.parametrize("order", [3, 4, 5])
def test_high_order_rates(order):
    errors = [
        nb.solve(example(nb.rectangle(n)), nb.C0IP(order), nb.Gauss(3), t_end=0.1, steps=4).errors
        for n in (8, 16)
    ]
    assert rate([e.energy for e in errors]) == pytest.approx(order - 1, abs=0.12)
    # On these meshes the next term, in h^(order + 2), still shows in L².
    assert order + 0.7 < rate([e.l2 for e in errors]) < order + 2


def test_tiny_errors_are_measured_correctly():
    import ngsolve
    from ngsolve import x, y

    mesh = nb.rectangle(16)
    result = nb.solve(
        example(mesh), nb.C0IP(5), nb.Gauss(3), t_end=0.1, steps=4, observe={"e": nb.ErrorNorm()}
    )
    miss = result.u - np.exp(-0.1) * (x * (x - 1) * y * (y - 1)) ** 2
    direct = ngsolve.Integrate(miss * miss, mesh, order=20) ** 0.5
    assert direct < 1e-10
    assert result["e"][-1] == pytest.approx(direct, rel=1e-5)


def test_a_solution_in_the_space_has_no_error():
    errors = nb.solve(
        nb.Problem.manufactured(nb.Plate(nb.rectangle(2)), f"(1 + t^2) * {BUBBLE}"),
        nb.C0IP(8),
        nb.Newmark(),
        t_end=1,
        steps=3,
    ).errors
    assert errors.l2 < 1e-12
    assert errors.energy < 1e-10
