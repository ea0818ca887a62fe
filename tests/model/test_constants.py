"""The constants that an oracle, a function and a result report."""

import json

import pytest
from common import repeated

import methods as m
import pep
from pep import classes as c


def test_a_composition_has_the_constants_of_its_multiple():
    model = pep.Model()
    f, h = model.function(c.SmoothConvex(1)), model.function(c.Lipschitz(5))
    M = model.function(c.Linear(2))
    assert ((f @ M).L, (f @ (3 * M)).L, (2 * f @ (-3 * M) @ (M / 4)).L) == (4, 36, 18)
    assert (h @ (-3 * M)).B == 30


def test_a_difference_has_the_least_curvature_as_its_mu():
    model = pep.Model()
    f = model.function(c.SmoothStronglyConvex(1, 0.5))
    h = model.function(c.SmoothStronglyConvex(2, 0.1))
    bent = model.function(c.SmoothNonconvex(3))
    assert [(f - h).mu, (f + h).mu, (-2 * f).mu, (f + bent).mu] == [-1.5, 0.6, -2, -2.5]
    assert not hasattr(f - model.function(c.Convex()), "mu")


def test_a_result_has_the_bound_of_its_class(tmp_path):
    path, options = tmp_path / "sweep.json", {"over": c.Lipschitz(2), "projected": False}
    (result,) = pep.sweep(m.Subgradient(), 3, output=path, **options)
    assert (result.B, result.record()["B"]) == (2, 2)
    assert result.value == pytest.approx(pep.worst_case(m.Subgradient(), 3, B=2).value)
    (record,) = json.loads(path.read_text())
    path.write_text(json.dumps([record | {"B": 1.0, "seconds": 77.0}]))
    assert pep.sweep(m.Subgradient(), 3, output=path, **options)[0].seconds == 77


def test_a_constant_that_the_class_lacks_takes_its_default():
    method = repeated(lambda oracle, x: x - oracle.subgradient(x) / getattr(oracle, "L", 1))
    assert pep.worst_case(method, 1).value == pytest.approx(
        pep.worst_case(m.Subgradient(1), 1).value
    )
    assert pep.run(method, [3.0], 1, f=abs, subgradient=lambda x: x / abs(x), f_star=0).gap == 2
    with pytest.raises(pep.ModelError, match="has no 'L'"):
        pep.worst_case(repeated(lambda oracle, x: x - oracle.subgradient(x) / oracle.L), 1)
