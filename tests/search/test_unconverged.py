"""A search that builds on an SDP must not hide that the SDP fell short."""

from dataclasses import replace

import pytest

import pep
from pep.bounds.routes import one_sdp
from pep.cases.case import Case
from pep.search import boxes, orders
from pep.solving import strategy


def falling_short(solve):
    return lambda *args: replace(solve(*args), status="bracket", verified=False, note="it stalled")


def test_a_search_in_a_dimension_reports_it(monkeypatch):
    def asked():
        return pep.worst_case(pep.methods.GradientDescent(), N=1, dimension=1)

    assert asked().ok
    monkeypatch.setattr(one_sdp, "fulfil", falling_short(one_sdp.fulfil))
    result = asked()
    assert not result.ok
    assert "it stalled" in result.note


def test_a_reading_takes_no_range_from_it(monkeypatch):
    case = Case.of(pep.methods.Subgradient("min(gap/norm^2, 0.5)"), 1)
    assert boxes.whole_box(case) is not None
    monkeypatch.setattr(boxes, "solve", falling_short(boxes.solve))
    assert boxes.whole_box(case) is None


@pytest.mark.parametrize("converged", [True, False])
@pytest.mark.parametrize("feasible", [True, False])
def test_a_node_counts_only_if_converged_or_verified(monkeypatch, converged, feasible):
    problem = pep.methods.Polyak().formulate(2)
    whole = pep.solve(problem)
    found = replace(
        whole,
        status="tight" if converged else "bracket",
        _primal=replace(whole._primal, verified=feasible),
        _dual=replace(whole._dual, verified=feasible),
    )
    monkeypatch.setattr(strategy, "fulfil", lambda *_: found)
    node = strategy.solve_node(problem, None, 1e-6, 10.0, 0.0)
    kept = (whole.value, whole.lower) if converged or feasible else (None, None)
    assert (node.value, node.lower) == kept


def test_a_node_that_falls_below_the_best_is_still_solved(monkeypatch):
    nodes = []

    def noted(*args):
        nodes.append(strategy.solve_node(*args))
        return nodes[-1]

    monkeypatch.setattr(orders, "solve_node", noted)
    result = pep.worst_case(pep.methods.Greedy(), 5, sets=2, solver="CLARABEL")
    assert result.status == "tight"
    assert all(node.status == "tight" or node._dual.verified for node in nodes)
