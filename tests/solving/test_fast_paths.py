"""Every shortcut has to give the value of the plain program with all rows."""

import numpy as np
import pytest
from common import metrics, momenta, schedules
from hypothesis import given, settings
from hypothesis import strategies as st

import methods as m
import pep
from methods.catalogue import PAPER
from pep.solving import choice
from pep.solving.conic import backends, running_sums
from pep.solving.interior import solve as interior

pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")


def plain(problem):
    return problem.to_cvxpy().solve(solver="CLARABEL")


def as_if_large(patch):
    """Take the paths of a large problem on a small one."""
    patch.setattr(choice, "LONG", 0)
    patch.setattr(choice, "DENSE", 0)
    patch.setattr(interior, "FEW", 0)


@pytest.mark.slow
@settings(max_examples=40)
@given(st.sampled_from(PAPER), schedules(0.05, 1.6, 2, 7), momenta, metrics)
def test_the_fast_path_equals_the_plain_program(kind, steps, momentum, metric):
    problem = kind(steps, momentum).formulate(metric=metric)
    with pytest.MonkeyPatch.context() as patch:
        as_if_large(patch)
        found = pep.solve(problem)
    assert found.status == "tight"
    assert found.value == pytest.approx(plain(problem), rel=1e-5)


@pytest.mark.parametrize("solver", [None, "interior"])
def test_dropped_rows_come_back(monkeypatch, solver):
    as_if_large(monkeypatch)
    method = m.Polyak([1.1, 0.9, 1.3, 1.1, 0.9], [0.3, 0.0, 0.9, 0.1, 0.0])
    problem = method.formulate(projected=False)
    found, offset = pep.solve(problem, solver=solver), problem.table().offset
    assert found.weights()[offset > 0].max() > 1e-3
    assert found.weights()[offset < -1].max() > 1e-3
    assert found.value == pytest.approx(plain(problem), rel=1e-6)


def test_a_lifted_proof_is_used_only_where_projection_changes_nothing():
    def normals(metric):
        solution = pep.solve(m.Subgradient(0.2, 0.5).formulate(6, metric=metric))
        return np.abs(solution.vectors()[np.array(solution.problem.space.optional)]).max()

    assert normals("average") > 1e-2
    solution = pep.solve(m.Polyak().formulate(6))
    assert not solution.vectors()[np.array(solution.problem.space.optional)].any()
    assert solution.multipliers["projection"].values.max() > 1e-2


@pytest.mark.parametrize("kind", [m.PolyakMomentum, m.GreedyMomentum, m.AlternatingProjections])
def test_banded_problems_need_only_small_cones(kind, monkeypatch):
    monkeypatch.setattr(choice, "_with_whole_cones", lambda *_: pytest.fail("a dense solve"))
    assert pep.worst_case(kind(), 80).error < 1e-6


@pytest.mark.parametrize("momentum", [0, 0.4])
def test_running_sums_change_nothing_but_the_size(momentum, monkeypatch):
    problem, sizes = m.Subgradient("0.3/sqrt(k)", momentum).formulate(60, projected=False), []
    scs = backends.run_scs
    monkeypatch.setattr(
        backends, "run_scs", lambda c, *more: sizes.append(c.A.nnz) or scs(c, *more)
    )
    plainly, calls = pep.solve(problem, solver="SCS"), len(sizes)
    monkeypatch.setattr(running_sums, "WORTHWHILE", 0)
    summed = pep.solve(problem, solver="SCS")
    assert sizes[calls] < sizes[0]
    assert summed.value == pytest.approx(plainly.value, rel=1e-6)


def test_sparse_multipliers_prove_the_same_value_with_fewer_rows():
    result = pep.worst_case(m.GradientDescent(), 5)
    sparse = result.sparse_multipliers()
    used = [(t["smoothness"].values > 1e-7).sum() for t in (sparse, result.multipliers)]
    assert used[0] <= 17 < used[1]
    assert float(sparse["start"]) == pytest.approx(1 / 22, rel=1e-5)
    image = sparse["smoothness"].heatmap().axes[0].images[0].get_array()
    assert image.shape == (7, 7)
    assert image.max() == sparse["smoothness"].values.max()


@pytest.mark.slow
def test_a_long_chain_is_rescaled_until_it_settles(monkeypatch):
    monkeypatch.setattr(choice, "_with_whole_cones", None)
    result = pep.worst_case(m.PolyakMomentum(), 200)
    assert (result.status, result.error < 1e-6) == ("tight", True)
