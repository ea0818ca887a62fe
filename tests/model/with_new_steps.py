"""`test_new_steps.py` runs this on a copy of the package that has two more steps."""

import numpy as np
import pytest
from pytest import approx

import pep
from pep import classes as c

HALF_SQUARE = pep.Term(lambda x: x @ x / 2, lambda x: x, lambda x, step: x / (1 + step))


@pep.recurrence
def mapped(oracle, k, x):
    return x - 0.5 * oracle.gradient_mapping(x, 0.5)


@pep.recurrence
def shaken(oracle, k, x, radius=0.1):
    return oracle.perturbed(x - oracle.gradient(x), radius)


def is_confirmed(step, over):
    """Whether a method is refused once it takes the step in another way on arrays."""

    def method(oracle, x, N):
        yield step(oracle, x, 0.25 if isinstance(x, np.ndarray) else 0.5)

    with pytest.raises(pep.ModelError, match="in another way on arrays"):
        pep.worst_case(method, 1, over=over, metric="distance")
    return True


def gradient_mapping():
    """A proximal gradient step contracts by 1 − step·mu."""
    options = {"over": c.SmoothStronglyConvex(1, 0.4) + c.Convex(), "metric": "distance"}
    result = pep.worst_case(mapped, 2, **options)
    assert result.value == approx(0.8**2, rel=1e-5)
    assert "not confirmed" not in result.note
    assert is_confirmed(lambda f, x, h: x - f.gradient_mapping(x, h), options["over"])
    assert result.instance().gap == approx(0.8**2, rel=1e-3)
    assert r"\mathrm{prox}_{0.5\,f_{1}}(x_{k} - 0.5\,g_{0}(x_{k}))" in result.certify().latex()
    assert pep.prove(mapped, **options).rate == approx(0.8, abs=1e-4)
    assert pep.run(mapped, [9.0], 2, terms=[HALF_SQUARE] * 2, f_star=0).x == approx([1.0])

    model = pep.Model()
    f = model.function(c.SmoothStronglyConvex(1, 0.4)) + model.function(c.Convex())
    x = model.point()
    model.assume((x - f.solution()) ** 2 <= 1)
    distance = (x - 0.5 * f.gradient_mapping(x, 0.5) - f.solution()) ** 2
    assert model.worst_case(distance).value == approx(0.8**2, rel=1e-5)


def perturbed():
    """A gradient step contracts by 1 − mu, and the perturbation adds its radius."""
    options = {"over": c.SmoothStronglyConvex(1, 0.4), "metric": "distance"}
    expected = (0.6 + 0.1) * 0.6 + 0.1
    result = pep.worst_case(shaken, 2, **options)
    assert result.value == approx(expected, rel=1e-5)
    assert "not confirmed" not in result.note
    assert is_confirmed(lambda f, x, radius: f.perturbed(x, radius), options["over"])
    assert result.instance().gap == approx(expected, rel=1e-3)
    assert float(result.certify().bound) == approx(expected, rel=1e-3)
    assert r"\|u_{k} - (x_{k} - g(x_{k}))\| \le 0.1" in result.certify().latex()
    assert pep.prove(shaken, params={"radius": 0}, **options).rate == approx(0.6, abs=1e-4)
    with pytest.raises(pep.ModelError, match="cannot follow a perturbation, since"):
        pep.prove(shaken, **options)
    run = pep.run(shaken, [3.0, 4.0], 1, terms=[HALF_SQUARE], f_star=0)
    assert np.linalg.norm(run.x) == approx(0.1)

    model = pep.Model()
    assert model.function(c.Convex()).perturbed.__doc__ == "Any point within the radius of x."
    x = model.point()
    moved = model.function(c.Convex()).perturbed(x, 3)
    assert model.worst_case((moved - x) ** 2).value == approx(9, rel=1e-5)


for check in (gradient_mapping, perturbed):
    check()
    print(check.__name__)
