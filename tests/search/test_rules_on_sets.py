"""Steps that read the distance to sets, against runs on real lines."""

import math

import numpy as np
import pytest

import methods as m
import pep
from pep.bounds.routes import bracket, local, readings
from pep.bounds.routes import orders as orders_route
from pep.cases.case import Case
from pep.classes import ConvexSet, Indicator, Lipschitz
from pep.pool import Pool
from pep.search import boxes, norms, orders
from pep.search.branching import Bracket
from pep.search.local.multistart import short_ascent
from pep.sets import Hyperplane
from pep.solving.memory import TooLarge
from pep.solving.solution import Contradictory


def worst_on_two_lines(method, N, R):
    gaps = []
    for angle in np.linspace(0.05, math.pi / 2, 30):
        lines = [Hyperplane([-math.sin(angle), math.cos(angle)], 0), Hyperplane([0, 1], 0)]
        gaps.append(pep.run_feasibility(method, [R, 0], N, lines, R=R).gap)
    return max(gaps)


def upper_bound(case, nodes=12):
    """From the boxes alone, which know of no attained value."""
    bracket = Bracket(lambda text: None)
    boxes.search_boxes(bracket, case, boxes.whole_box(case), 1e-3, Pool(), math.inf, nodes)
    return bracket.upper


def test_a_relaxation_that_vanishes_at_the_start():
    """On the two axes, from (1, 0), the gap is 1 and so the method stands still."""
    result = pep.worst_case(m.AlternatingProjections("1-gap"), 1)
    assert result.ok
    assert result.lower == pytest.approx(1, rel=1e-6)
    assert 1 <= result.value <= 1.001
    assert result.instance().check(m.AlternatingProjections("1-gap"))


RULES = [
    (m.AlternatingProjections("gap"), 1, 1),
    (m.AlternatingProjections("1 + 3*gap"), 2, 1),
    (m.AlternatingProjections("1 - gap/R"), 3, 50),
    (m.AlternatingProjections("1 - gap"), 1, 3),
    (m.Greedy("2*gap"), 2, 2),
    (m.GreedyMomentum("1 - gap/R"), 2, 0.01),
]


@pytest.mark.parametrize(("method", "N", "R"), RULES)
def test_no_real_run_exceeds_the_boxes(method, N, R):
    assert upper_bound(Case.of(method, N, R=R)) >= worst_on_two_lines(method, N, R)


@pytest.mark.parametrize(("method", "N", "R"), RULES)
def test_the_screening_alone_reaches_what_two_lines_do(method, N, R, monkeypatch):
    monkeypatch.setattr(readings, "FEW_STEPS", 0)
    monkeypatch.setattr(local, "search_locally", lambda *_: None)
    result = pep.worst_case(method, N, R=R)
    assert result.lower >= worst_on_two_lines(method, N, R) * (1 - 1e-5)


def test_a_seeded_start_on_two_sets_climbs():
    """Lines at the angle with sin θ = s give s − s⁴ at N = 1, which is 0.47247 at most."""
    case = Case.of(m.AlternatingProjections("gap"), 1)
    assert math.sqrt(short_ascent(case, True, math.inf, 0).objective) >= 0.472


def test_the_gap_to_several_sets_is_the_largest_distance():
    """From a start in neither set, with only the second at distance 1, a step of 1 − gap is 0."""
    case = Case.of(
        m.AlternatingProjections("1 - gap"), 1, over=ConvexSet() + ConvexSet(), metric="distance"
    )
    low, high = boxes.whole_box(case)[0, 0]
    assert low == 0
    assert high >= 1
    assert upper_bound(case) >= 1


def test_the_gap_of_a_sum_leaves_out_its_set():
    """For f(x) = x on x ≥ 0, from 1, the step is 0."""
    case = Case.of(m.Subgradient("1 - gap"), 1, over=Lipschitz(1) + Indicator())
    assert boxes.whole_box(case)[0, 0] == pytest.approx([0, 1], abs=1e-3)
    assert upper_bound(case) >= 1


def test_a_normalised_step_gets_no_bound_from_constant_norms():
    """At norm 1 the step is 0. On f(x) = max(x/2, −x) from x = 1 it is 3, and ends at the gap 2."""
    result = pep.worst_case(m.NormalizedSubgradient("6 - 6*norm"), 1, projected=False)
    assert result.ok
    assert result.value is None
    assert result.lower >= 2


def test_a_range_belongs_to_the_whole_run():
    class LongUntilTheEnd(m.Subgradient):
        def iterates(self, oracle, x, N, schedule):
            for k, (step, _) in enumerate(schedule, 1):
                move = step * oracle.subgradient(x)
                x = x - (move if k == N else 5 * move)
                yield x

    case = Case.of(LongUntilTheEnd("1 + 0.01*gap"), 2, projected=False)
    assert boxes.whole_box(case)[1, 0, 1] >= 4  # on |x| from 1, the first step ends below −4


def test_a_start_may_speak_of_the_last_iterate():
    """With steps of about 1/2 on x²/2, the run from 1.9 ends within 1 of the solution."""

    def ends_near(oracle, points):
        return [(points[-1] - oracle.solution) ** 2 <= 1, (points[0] - oracle.solution) ** 2 <= 4]

    case = Case.of(m.GradientDescent("0.5 + 0.001*gap"), 1, start=ends_near)
    assert boxes.whole_box(case)[0, 0, 1] >= 1.9**2 / 2


def test_a_number_of_sets_is_refused():
    with pytest.raises(pep.ModelError, match="number of sets"):
        pep.worst_case(m.Greedy("1 - gap"), 2, sets=2)


@pytest.mark.parametrize("upper", [0.5, -math.inf])
def test_an_upper_end_below_an_attained_value_is_left_out(upper, monkeypatch):
    monkeypatch.setattr(local, "search_locally", lambda *_: None)
    monkeypatch.setattr(readings, "search_boxes", lambda ends, *_: setattr(ends, "upper", upper))
    result = pep.worst_case(m.AlternatingProjections("1-gap"), 1)
    assert (result.value, result.status, result.ok) == (None, "bracket", False)
    assert result.lower == pytest.approx(1, rel=1e-6)
    assert bracket.CROSSED in result.note


def test_nor_does_a_search_over_orders_hide_crossed_ends(monkeypatch):
    def crossed(bracket, *_):
        bracket.offer(0.4, (0, 1, 0))
        bracket.upper = 0.3

    monkeypatch.setattr(orders_route, "search_orders", crossed)
    result = pep.worst_case(m.Greedy(), 2, sets=2)
    assert (result.value, result.lower, result.ok) == (None, 0.4, False)
    assert bracket.CROSSED in result.note


def failing(error, solve_node, spared=0):
    calls = []

    def node(*arguments):
        calls.append(arguments)
        if len(calls) > spared:
            raise error
        return solve_node(*arguments)

    return node


@pytest.mark.parametrize("error", [TooLarge(2e9, 1e9), pep.InputError("some other fault")])
def test_a_box_that_cannot_be_solved_is_not_empty(error, monkeypatch):
    monkeypatch.setattr(boxes, "solve_node", failing(error, boxes.solve_node))
    with pytest.raises(type(error)):
        upper_bound(Case.of(m.AlternatingProjections("1-gap"), 1))


def test_a_box_with_contradictory_rows_is_empty(monkeypatch):
    monkeypatch.setattr(boxes, "solve_node", failing(Contradictory(), boxes.solve_node))
    assert upper_bound(Case.of(m.AlternatingProjections("1-gap"), 1)) == -math.inf


@pytest.mark.parametrize(
    ("module", "method", "options", "worst"),
    [
        (boxes, m.AlternatingProjections("gap"), {"N": 1}, 0.47247),
        (norms, m.Polyak(), {"N": 2, "norms": "any", "projected": False}, 0.67844),
        (orders, m.Greedy(), {"N": 3, "sets": 2}, 0.36755),
    ],
)
def test_nodes_that_do_not_fit_keep_the_bound_of_their_parents(
    module, method, options, worst, monkeypatch
):
    monkeypatch.setattr(module, "solve_node", failing(TooLarge(2e9, 1e9), module.solve_node, 2))
    result = pep.worst_case(method, **options)
    assert not result.ok
    assert "memory" in result.note
    assert result.lower == pytest.approx(worst, rel=1e-4)
    assert result.value > worst * 1.001
