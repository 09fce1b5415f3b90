import numpy as np
import pytest
from helpers import REFERENCE, low_order_spaces

import ngbiharm as nb
from ngbiharm.meshes.topology import Topology
from ngbiharm.studies.paper.experiments import DEFAULT_SPACES, SENSOR, example_2

_, *COLUMNS = np.loadtxt(REFERENCE / "example2.csv", delimiter=",", skiprows=1).T
CONVERGED = dict(zip(("laplace", "kirchhoff"), COLUMNS, strict=True))
both_models = pytest.mark.parametrize("model", CONVERGED)


def deviation(model, n, space, stepper, steps):
    result = nb.solve(
        example_2(n, model),
        space,
        stepper,
        t_end=0.03,
        steps=steps,
        initial="l2",
        observe={"s": SENSOR},
    )
    miss = result["s"][:: steps // 300] - CONVERGED[model]
    return abs(miss).max() / abs(CONVERGED[model]).max(), result.unknowns


@both_models
def test_one_per_cent_with_few_unknowns(model):
    share, unknowns = deviation(model, 20, nb.C0IP(5), nb.Gauss(), 300)
    assert share < 0.01
    assert unknowns < 10_000


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "space", "known"),
    [
        ("laplace", "Morley", 0.44),
        ("laplace", "dG", 0.27),
        ("laplace", "C0IP", 0.41),
        ("kirchhoff", "Morley", 0.30),
        ("kirchhoff", "dG", 0.10),
        ("kirchhoff", "C0IP", 0.16),
    ],
)
def test_low_order_converges(model, space, known):
    coarse, fine = (
        deviation(model, n, DEFAULT_SPACES[space], nb.Newmark(), 3 * n)[0] for n in (100, 200)
    )
    assert coarse == pytest.approx(known, abs=0.005)
    assert 2.5 < coarse / fine < 4.5


@low_order_spaces
@both_models
def test_regions_and_formulas_agree(space, model):
    grid = Topology.of(nb.rectangle(10, (-1, 1), (-1, 1)))
    upper = np.flatnonzero(grid.corners[..., 1].mean(axis=1) > 0.2)
    mesh = nb.triangulation(grid.points, grid.triangles, regions={"stiff (2)": upper})

    def values(rigidity):
        return nb.modes(nb.Plate(mesh, rigidity=rigidity, model=model), space, 3).eigenvalues

    assert values("1 + 8*Heaviside(y - 0.2)") == pytest.approx(
        values({"stiff (2)": 9, "*": 1}), rel=1e-9
    )
    # A jump along edges, in a formula that also varies inside the triangles.
    by_region = values({"stiff (2)": "9*(2 + x)", "*": "2 + x"})
    assert values("(2 + x) * (1 if y <= 0.2 else 9)") == pytest.approx(by_region, rel=1e-6)
