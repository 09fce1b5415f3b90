import numpy as np
import pytest
import scipy.linalg
from helpers import irregular, label
from hypothesis import given, settings
from hypothesis import strategies as st

import ngbiharm as nb


def lowest(system):
    scale = 1 / np.sqrt(system.stiffness.diagonal())
    return scipy.linalg.eigvalsh(scale[:, None] * system.stiffness.toarray() * scale)[0]


@pytest.mark.parametrize("space", [nb.DG(), nb.C0IP(), nb.C0IP(3), nb.C0IP(6)], ids=label)
@settings(max_examples=15)
@given(
    seed=st.integers(0, 99),
    aspect=st.sampled_from([1, 7, 50]),
    poisson=st.floats(-0.9, 0.9),
    rigidity=st.sampled_from([1, "exp(9*x)", "1 if x < 0.43 else 1000"]),
    edges=st.sampled_from(["clamped", "simply_supported", "free"]),
)
def test_default_penalties_are_stable(space, seed, aspect, poisson, rigidity, edges):
    points, triangles = irregular(3, seed)
    mesh = nb.triangulation(points * [1, aspect], triangles)
    pins = [(0, 0), (1, 0), (0, aspect)]
    plate = nb.Plate(mesh, rigidity=rigidity, poisson=poisson, edges=edges, pins=pins)
    assert lowest(space.discretise(plate).system) > 0


@pytest.mark.parametrize("n", [4, 8, 16, 64])
@pytest.mark.parametrize(
    "space", [nb.DG(10, 15), nb.C0IP(penalty=1), nb.C0IP(5, penalty=10)], ids=repr
)
def test_an_indefinite_form_is_refused(space, n):
    with pytest.raises(nb.StabilityError, match=r"indefinite.*would be safe"):
        nb.stable_step(nb.Plate(nb.rectangle(min(n, 128 // getattr(space, "order", 2)))), space)


@pytest.mark.parametrize("edges", ["clamped", "free"])
def test_the_refusal_begins_where_the_form_turns_indefinite(edges):
    plate, weak, strong = nb.Plate(nb.rectangle(4), edges=edges), 0.1, 20
    for _ in range(14):
        middle = (weak + strong) / 2
        try:
            system = nb.DG(middle, 15).discretise(plate).system
            strong = middle
        except nb.StabilityError:
            weak = middle
    values = scipy.linalg.eigvalsh(system.stiffness.toarray())
    rigid = 3 * (edges == "free")
    assert values[0] > -1e-8
    assert 0 < values[rigid] < 1e-5 * values[-1]


def test_a_given_penalty_scales_with_the_rigidity():
    soft, stiff = (
        nb.modes(nb.Plate(nb.rectangle(4), rigidity=d), nb.DG(20, 15), 2) for d in (1, 1e6)
    )
    assert stiff.eigenvalues == pytest.approx(1e6 * soft.eigenvalues)


def test_dg_has_a_diagonal_mass_with_pins_too():
    system = nb.DG().discretise(nb.Plate(nb.rectangle(2), pins=[(0.5, 0.5), (0.5, 0)])).system
    assert system.mass.nnz == system.size == 48 - 6 - 3
