"""The oracle of a real run."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from pep.errors import NotOffered
from pep.gram.space import Array
from pep.protocol import documented
from pep.real import RealProblem, Term, selected
from pep.steps import BY_NAME


class RealOracle:
    """It has every step, the constants that the run was given, and `oracle[i]` for summand i."""

    def __init__(self, problem: RealProblem) -> None:
        self._problem = problem

    def value(self, x: Array) -> float:
        return self._problem.value(x)

    def __getitem__(self, index: Any) -> RealOracle:
        whole = self._problem
        numbers = selected(index, len(whole.terms or whole.sets))
        if numbers is None or (len(numbers) > 1 and not whole.terms):
            whole.watch.fail(f"the method asks for summand {index}: pass that many more `terms`")
        if not whole.terms:
            project = whole.sets[numbers[0]]
            term = Term(prox=lambda x, step: project(x))
            return RealOracle(replace(whole, terms=[term], project=project, whole=False))
        terms = [whole.terms[k] for k in numbers]
        least = whole.least * (len(terms) == len(whole.terms))
        numbers = [whole.numbers[k] for k in numbers] if whole.numbers else numbers
        return RealOracle(replace(whole, terms=terms, least=least, whole=False, numbers=numbers))

    @property
    def mirror(self) -> RealOracle:
        if self._problem.mirror is None:
            self._problem.watch.fail("the method needs a mirror map: pass mirror=Term(...)")
        return RealOracle(replace(self._problem, terms=[self._problem.mirror], whole=False))

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name in BY_NAME:
            return documented(name, BY_NAME[name].on_arrays, self._problem)
        if name in self._problem.constants:
            return self._problem.constants[name]
        if name in ("B", "R", "L", "mu"):
            raise NotOffered(f"the method's steps use {name}: pass {name}= to the run")
        raise NotOffered(f"the oracle of this run has no {name!r}: check the kind of problem")
