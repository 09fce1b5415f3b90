"""Loads and modes that are quicker than the time step."""

import math

import numpy as np
import pytest

import ngbiharm as nb

pytestmark = pytest.mark.filterwarnings("error::ngbiharm.PlateWarning")
SAMPLES = np.linspace(0, 1, 1001)


def strike(load, stepper, steps):
    problem = nb.Problem(nb.Plate(nb.rectangle(2), edges="free"), load=load)
    observe = {"momentum": nb.BoxSensor((0, 1), (0, 1), quantity="velocity")}
    return nb.solve(problem, nb.Morley(), stepper, t_end=1, steps=steps, observe=observe)


@pytest.mark.parametrize(
    ("load", "impulse"),
    [
        (nb.PointLoad(0.5, 0.5, nb.History([0.01, 0.02, 0.03], [0, 1, 0])), 0.01),
        (nb.History([0.2, 0.3], [1, 1]), 0.1),
        (nb.History(SAMPLES, np.sin(20 * np.pi * SAMPLES + 0.69)), 0),
        ("2*x if t < 0.04 else 0", 0.04),
        (nb.PointLoad(0.5, 0.5, "exp(-((t - 0.13)/0.01)^2)"), 0.01 * math.sqrt(math.pi)),
        (lambda t: float(0.31 < t < 0.35), 0.04),
    ],
)
def test_steps_that_misjudge_an_impulse_warn(load, impulse):
    with pytest.warns(nb.PlateWarning, match="misjudge its impulse"):
        strike(load, nb.Newmark(), 10)
    assert strike(load, nb.Newmark(), 1000)["momentum"][-1] == pytest.approx(impulse, abs=1.1e-3)


def test_gauss_sees_a_load_between_its_steps():
    result = strike("sin(10*pi*t) if t < 0.1 else 0", nb.Gauss(3), 10)
    assert result["momentum"][-1] == pytest.approx(0.2 / math.pi, rel=1e-3)


def test_a_record_outside_the_run_warns():
    with pytest.warns(nb.PlateWarning, match="from t = 12 to 12.1, outside the run") as seen:
        strike(nb.History([12, 12.1], [1, 1]), nb.Newmark(), 10)
    assert seen[0].filename == __file__


def test_an_acceleration_of_unresolved_modes_warns():
    plate = nb.Plate(nb.rectangle(8), edges="simply_supported")
    problem = nb.Problem(plate, u0="sin(pi*x)*sin(pi*y)")

    def peak(space):
        observe = {"a": nb.Probe(0.5, 0.5, quantity="acceleration")}
        return abs(
            nb.solve(problem, space, nb.Newmark(), t_end=0.3, steps=99, observe=observe)["a"]
        ).max()

    assert peak(nb.C0IP(5)) == pytest.approx(4 * math.pi**4, rel=0.01)
    with pytest.warns(nb.PlateWarning, match="acceleration come mostly from modes"):
        peak(nb.C0IP())


@pytest.mark.parametrize("rho", [0, 0.5, 0.8, 1])
@pytest.mark.parametrize("omega", [1, 10, 1e3, 1e6])
def test_generalized_alpha_does_not_overshoot(rho, omega):
    system = nb.System([[1]], [[omega**2]])
    states = nb.GeneralizedAlpha(rho).states(system, np.ones(1), np.zeros(1), np.arange(30.0))
    u, v = np.array(list(states))[..., 0].T
    assert abs(u).max() < 1.01
    # The exact amplitude, and the trapezoidal rule's 4n/k for a mode that it cannot resolve.
    assert (abs(v) <= 1.01 * np.minimum(omega, 4 * np.arange(30))).all()
