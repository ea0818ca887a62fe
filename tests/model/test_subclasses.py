"""A subclass counts as its parent exactly if it leaves the parent's conditions alone."""

from dataclasses import dataclass

import pytest

import methods as m
import pep
from pep import classes as c


class Renamed(c.Lipschitz):
    """It has another name, and nothing else."""


@dataclass(frozen=True)
class Decorated(c.Lipschitz):
    B: float = 2.0
    price: float = 7.0

    def cost(self, N):
        return N * self.price


class HalfAsSteep(c.Lipschitz):
    def single(self, s, alone):
        return {"norm": s.g.square() <= self.B**2 / 4}


class Curved(c.Lipschitz):
    def pair(self, i, j):
        return c.StronglyConvex(0.5).pair(i, j)


class OnlyNecessary(c.Lipschitz):
    exact = False


class Grandchild(HalfAsSteep):
    """It inherits a changed condition."""


class Halving:
    single = HalfAsSteep.single


class MixedIn(Halving, c.Lipschitz):
    """It takes a changed condition from a class that is none of the package's."""


@pytest.mark.parametrize("over", [Renamed(2), Decorated()])
@pytest.mark.parametrize("method", [m.Subgradient, m.Polyak, m.NormalizedSubgradient])
def test_a_subclass_with_the_same_conditions_has_the_same_evidence(method, over):
    own = pep.worst_case(method(), 2, over=over)
    plain = pep.worst_case(method(), 2, over=c.Lipschitz(2))
    assert own.value == pytest.approx(plain.value)
    assert own.assumes == plain.assumes
    assert own.certify().theorem == plain.certify().theorem
    assert own.instance().gap == pytest.approx(plain.value, rel=1e-4)


@pytest.mark.parametrize("method", [m.Polyak, m.NormalizedSubgradient])
def test_it_keeps_the_search_over_norms(method):
    own = pep.worst_case(method(), 1, over=Renamed(1), norms="any", tol=1e-2)
    plain = pep.worst_case(method(), 1, over=c.Lipschitz(1), norms="any", tol=1e-2)
    assert own.value == pytest.approx(plain.value, rel=2e-2)
    assert not own.assumes


def test_it_keeps_polyak_steps_in_a_model_by_hand():
    def gap_after_a_step(over):
        model = pep.Model()
        f = model.function(over)
        x = model.point()
        model.assume((x - f.solution()) ** 2 <= 1)
        return model.worst_case(f.gap(x - f.polyak_direction(x)))

    own = gap_after_a_step(Decorated())
    assert own.value == pytest.approx(gap_after_a_step(c.Lipschitz(2)).value)
    assert own.instance().gap == pytest.approx(own.value, rel=1e-4)


@pytest.mark.parametrize("kind", [HalfAsSteep, Curved, OnlyNecessary, Grandchild, MixedIn])
def test_a_subclass_with_other_conditions_gets_no_step_that_divides(kind):
    for method in (m.Polyak, m.NormalizedSubgradient):
        with pytest.raises(pep.ModelError, match="only on one function of the class Lipschitz"):
            pep.worst_case(method(), 2, over=kind(1))
    with pytest.raises(pep.InputError, match="norms does not apply"):
        pep.worst_case(m.Subgradient(), 2, over=kind(1), norms="any")


def test_its_own_conditions_are_the_rows():
    method = m.Subgradient([0.4, 0.4])
    own = pep.worst_case(method, over=HalfAsSteep(2), projected=False)
    plain = pep.worst_case(method, over=c.Lipschitz(1), projected=False)
    assert own.value == pytest.approx(plain.value, rel=1e-5)


def test_two_renamed_sets_are_two_sets():
    class Set(c.Indicator):
        """Another name."""

    own = pep.worst_case(m.AlternatingProjections(), 2, over=Set() + Set())
    assert own.value == pytest.approx(pep.worst_case(m.AlternatingProjections(), 2).value)
