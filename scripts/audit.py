"""Ask seeded random questions, and judge the answers by what does not come from their own solve.

    python scripts/audit.py [--cases 10000] [--first 0] [--jobs 2] [--tol 1e-6]

Each question is asked in random units, and again with L = R = 1. The two answers must agree with
each other, with the closed form where one is known, and for every tenth question with an exact
certificate. The exit status is 1 if an answer is wrong.
"""

from __future__ import annotations

import argparse
import math
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from everyday import extragradient, fista, item, item_rate, least_gradient

import methods
import pep
from methods.catalogue import PAPER
from pep import classes as c
from pep.pool import Pool

CERTIFY_EVERY, CERTIFY_UP_TO = 10, 8  # the second is the largest N
ROUGH_RAY = "unbounded up to rounding"

# Each class for the stiffness L, the ratio q = μ/L and the length ℓ.
CLASSES: dict[str, Callable[[float, float, float], c.ProblemClass]] = {
    "smooth": lambda L, q, length: c.SmoothConvex(L),
    "strong": lambda L, q, length: c.SmoothStronglyConvex(L, q * L),
    "nonconvex": lambda L, q, length: c.SmoothNonconvex(L),
    "convex": lambda L, q, length: c.Convex(),
    "strongly convex": lambda L, q, length: c.StronglyConvex(q * L),
    "lipschitz": lambda L, q, length: c.Lipschitz(L * length),
    "set": lambda L, q, length: c.Indicator(),
    "bounded set": lambda L, q, length: c.Indicator(2 * length),
    "monotone": lambda L, q, length: c.Monotone(),
    "strongly monotone": lambda L, q, length: c.StronglyMonotone(q * L),
    "cocoercive": lambda L, q, length: c.Cocoercive(1 / L),
    "lipschitz operator": lambda L, q, length: c.LipschitzOperator(L),
    "monotone lipschitz": lambda L, q, length: c.MonotoneLipschitz(L),
    "nonexpansive": lambda L, q, length: c.Nonexpansive(),
}
SMOOTH, NONSMOOTH = ("smooth", "strong"), ("convex", "strongly convex", "lipschitz")
SETS, MONOTONE = ("set", "bounded set"), ("monotone", "strongly monotone")
CONTINUOUS = ("cocoercive", "lipschitz operator", "monotone lipschitz")
OPERATORS = {*MONOTONE, *CONTINUOUS, "nonexpansive"}
# The powers of L and of ℓ in each start and metric.
POWERS = {"distance": (0, 1), "residual": (0, 1), "gradient": (1, 1), "least": (2, 2)}

RULES: dict[str, Callable[[Any, Any, float], Any]] = {
    "forward": lambda o, y, h: y - h * o.gradient(y),
    "backward": lambda o, y, h: o.prox(y, h),
    "forward-backward": lambda o, y, h: o[1].prox(y - h * o[0].gradient(y), h),
    "douglas-rachford": lambda o, y, h: y + o[0].prox(2 * (p := o[1].prox(y, h)) - y, h) - p,
    "inexact": lambda o, y, h: y - h * o.inexact_gradient(y, 0.2),
    "line search": lambda o, y, h: o.line_search(y, o.gradient(y)),
}
# A rule or a method, and the classes that each of its summands is drawn from.
FAMILIES: tuple[tuple[Any, ...], ...] = (
    *[("forward", (*SMOOTH, "strong", "nonconvex"))] * 4,
    ("forward", (*NONSMOOTH, *CONTINUOUS)),
    ("forward", SMOOTH, (*SMOOTH, "nonconvex", "lipschitz")),
    ("backward", (*SMOOTH, *NONSMOOTH, *MONOTONE, *CONTINUOUS, "nonconvex")),
    *[("forward-backward", SMOOTH, (*NONSMOOTH, *SETS))] * 2,
    ("forward-backward", CONTINUOUS, MONOTONE),
    ("douglas-rachford", (*SMOOTH, *NONSMOOTH), NONSMOOTH),
    ("douglas-rachford", (*MONOTONE, "cocoercive"), MONOTONE),
    ("inexact", SMOOTH),
    ("line search", SMOOTH),
    *[(methods.GradientDescent, SMOOTH)] * 2,
    (methods.Silver, SMOOTH),
    (methods.FastGradient, SMOOTH),
    (methods.OptimizedGradient, SMOOTH),
    (methods.FrankWolfe, SMOOTH, ("bounded set",)),
    (methods.Halpern, ("nonexpansive",)),
    (item, ("strong",)),
    (fista, SMOOTH, (*NONSMOOTH, *SETS)),
    (extragradient, ("cocoercive", "monotone lipschitz")),
    *[(None,)] * 6,  # the paper's nine
)


def with_momentum(oracle: Any, x: Any, N: int, rule: str, steps: Any, beta: float) -> Iterator[Any]:
    """Heavy-ball momentum for a forward step, and extrapolation before any other."""
    previous = x
    for h in steps:
        push = beta * (x - previous)
        if rule == "forward":
            x, previous = RULES[rule](oracle, x, h) + push, x
        else:
            x, previous = RULES[rule](oracle, x + push, h), x
        yield x


@dataclass(frozen=True)
class Question:
    """`steps` are in units of 1/L, or None for a method's default."""

    seed: int
    method: Any
    classes: tuple[str, ...]
    N: int
    q: float
    steps: tuple[float, ...] | None
    beta: float
    start: str
    metric: str
    projected: bool
    L: float
    length: float

    def unit(self, measure: str, L: float, length: float) -> float:
        if not self.classes:
            return length * (L if self.method in PAPER[:5] else 1.0)
        a, b = POWERS.get(measure, (1, 2))
        return L**a * length**b

    def ask(self, L: float, length: float, **accuracy: Any) -> pep.Result:
        method = self.method
        steps: Any = self.steps and np.array(self.steps)
        if not self.classes:
            sized = {PAPER[0]: length / L / self.N**0.5, PAPER[1]: length / self.N**0.5}
            if steps is not None:
                method = method(steps * sized.get(method, 1.0), self.beta)
            lipschitz = {"B": L, "projected": self.projected} if self.method in PAPER[:5] else {}
            options: Any = {"R": length, "metric": self.metric} | lipschitz | accuracy
            return pep.worst_case(method, self.N, **options)
        if method in RULES:
            method = partial(with_momentum, rule=method, steps=np.divide(steps, L), beta=self.beta)
        elif method is extragradient:
            method = partial(method, step=(0.5 if steps is None else steps[0] / 2.2) / L)
        elif method is methods.GradientDescent:
            method = method(1 / L if steps is None else steps[0] / L)
        first, *others = (CLASSES[name](L, self.q, length) for name in self.classes)
        return pep.worst_case(
            method,
            self.N,
            over=sum(others, first),
            R=self.unit(self.start, L, length),
            start=self.start,
            metric=least_gradient if self.metric == "least" else self.metric,
            **accuracy,
        )

    def known(self, result: pep.Result) -> float | None:
        """The closed form for L = R = 1."""
        if self.method is item and (self.start, self.metric) == ("distance", "distance"):
            return item_rate(self.N, self.q)
        return result.closed_form


def draw(seed: int) -> Question:
    random = np.random.default_rng(seed)

    def pick(options: Any) -> Any:
        return options[random.integers(len(options))]

    method, *summands = pick(FAMILIES)
    classes, N = tuple(map(pick, summands)), int(random.integers(1, 16))
    schedule = pick([np.ones(N), np.full(N, random.uniform(0.1, 2)), random.uniform(0.1, 2.2, N)])
    starts, metrics = ["distance"], ["last", "last", "best", "average"]
    if classes:
        starts, metrics = ["distance"] * 4 + ["residual"], ["distance", "residual"]
        if not {"nonexpansive", *SETS} & set(classes):
            starts, metrics = [*starts, "gradient"], [*metrics, "gradient", "least"]
        if not OPERATORS & set(classes):
            starts, metrics = [*starts, "gap"], [*metrics, "last", "last", "best", "average"]
    own = method in RULES or random.random() < 0.6
    return Question(
        seed,
        method or pick(PAPER),
        classes,
        N,
        q=pick([random.uniform(0.01, 0.9), 10 ** random.uniform(-4, -0.05)]),
        steps=tuple(schedule.tolist()) if own else None,
        beta=pick([0.0, random.uniform(0, 0.9)]),
        start=pick(starts),
        metric=pick(metrics),
        projected=pick([True, False]),
        L=10 ** random.uniform(-6, 6),
        length=10 ** random.uniform(-6, 6),
    )


@dataclass
class Finding:
    """`kind` says how the question was answered, and `judges` what confirmed the answer."""

    question: Question
    kind: str
    judges: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)


def _kind(result: pep.Result) -> str:
    if not result.ok:
        return "unanswered"
    if result.value is None:
        return ROUGH_RAY if result.status == "unbounded" and not result.verified else "unbounded"
    if "0 up to rounding" in result.note:
        return "zero"
    return "verified" if result.verified else "estimate"


def _interval(result: pep.Result, unit: float) -> tuple[float, float]:
    """What the result claims. Only an estimate is allowed the tolerance."""
    if _kind(result) in ("unbounded", ROUGH_RAY):
        return math.inf, math.inf
    slack = 1e-12 if result.verified else result.tol
    low = -math.inf if result.lower is None else result.lower - slack * abs(result.lower)
    high = math.inf if result.value is None else result.value + slack * abs(result.value)
    return low / unit, high / unit


def examine(seed: int, **accuracy: Any) -> Finding:
    question = draw(seed)
    scaled = question.ask(question.L, question.length, **accuracy)
    plain = question.ask(1.0, 1.0, **accuracy)
    unit = question.unit(question.metric, question.L, question.length)
    finding = Finding(question, _kind(scaled) if plain.ok else "unanswered")
    claims = [_interval(scaled, unit), _interval(plain, 1.0)]

    def judge(name: str, low: float, high: float) -> None:
        finding.judges.append(name)
        if any(claim[0] > high or claim[1] < low for claim in claims):
            finding.faults.append(f"{name} gives [{low:.12g}, {high:.12g}], against {claims}")

    judge("scaling", *claims[1])
    if (known := question.known(plain)) is not None:
        judge("closed form", known * (1 - 1e-12), known * (1 + 1e-12))
    wanted = seed % CERTIFY_EVERY == 0 and question.N <= CERTIFY_UP_TO
    if wanted and finding.kind in ("verified", "estimate"):
        try:
            bound = float(plain.certify().bound)
        except pep.PepError:
            finding.judges.append("no certificate found")
        else:
            # The certificate gives up a small margin, and its numbers are rounded to 12 digits.
            judge("certificate", bound - 1e-3 * abs(bound), bound + 1e-9 * abs(bound))
    return finding


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=10_000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--tol", type=float, default=1e-6)
    parser.add_argument("--solver")
    given = parser.parse_args()
    seeds = range(given.first, given.first + given.cases)
    kinds, judges, wrong = Counter[str](), Counter[str](), 0
    with Pool(given.jobs) as pool:
        task = partial(examine, tol=given.tol, solver=given.solver)
        for index, finding in pool.completed(task, seeds):
            if isinstance(finding, BaseException):
                finding = Finding(draw(seeds[index]), "unanswered", faults=[repr(finding)])
            kinds[finding.kind] += 1
            judges.update(finding.judges)
            wrong += bool(finding.faults)
            if finding.faults or finding.kind == "unanswered":
                print(f"seed {seeds[index]}: {finding.kind}", *finding.faults, flush=True)
    print(f"{given.cases} cases: {dict(kinds.most_common())}")
    print(f"judged by: {dict(judges.most_common())}\nwrong: {wrong}")
    return int(wrong > 0)


if __name__ == "__main__":
    sys.exit(main())
