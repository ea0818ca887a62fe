"""From a local worst case to a run nearby that satisfies every row strictly."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from pep.classes.base import Standard
from pep.classes.members import shortened
from pep.gram.space import Array
from pep.model.realisation import Realisation, RealSummand
from pep.model.region import Region
from pep.model.simple import Box
from pep.model.summand import Summand
from pep.search.local.ascent import PRICE
from pep.search.local.linearised import Chart, Linearised
from pep.search.local.trial import Stuck, Trial

# Of the rows of a feasible run: relative to their terms, and to the kink between their samples.
MARGINS = ((3e-7, 0.0), (3e-7, 1e-8), (1e-8, 0.0), (1e-5, 0.0), (1e-5, 1e-6), (0.0, 0.0))


def _kinks(trial: Trial) -> Array:
    """For each row on a pair of samples, R times the distance between their answers.

    A row between equal points has no terms, and yet a real function must tell them apart.
    """
    model = trial.model
    sizes = np.zeros(len(trial.terms))
    for summand in (s for s in model.summands if s.kind == "function"):
        answers = np.zeros(len(trial.nodes), int)
        for x, g, _ in summand.samples:
            answers[x] = g
        for name, part in model.problem.slices().items():
            if name in summand.blocks and len(summand.blocks[name][1]) == 2:
                i, j, *_ = *model.problem.blocks[name].keys, [0]
                apart = trial.nodes[answers[i]] - trial.nodes[answers[j]]
                sizes[part] = model.trace.R * np.linalg.norm(apart, axis=1)
    return sizes


def settled(trial: Trial, chart: Chart) -> Iterator[Trial]:
    """Runs near this one that the method really makes, and that should satisfy every row."""
    for margin, floor in MARGINS:
        here = trial
        stiff = np.eye(len(chart.widths))
        with suppress(Stuck):
            for _ in range(4):
                offsets = np.append(
                    (margin * here.terms + floor * _kinks(here)) * ~here.equality, 0.0
                )
                here = Linearised(here, chart).step(0.1, 30 * stiff, 100 * PRICE, offsets).end
                if (real := here.measured()) and (real.violations <= 1e-10 * real.terms).all():
                    break
            if real:
                yield real


def interpolated(trial: Trial) -> Trial | None:
    """The method's run on real functions through the samples, if their classes have such.

    That takes no subproblem, and needs no room between the rows. But at a kink or a comparison the
    run may turn another way, and end far from this one.
    """
    members = [_member(trial, summand) for summand in trial.model.summands]
    real = [member for member in members if member is not None]
    if len(real) < len(members):
        return None
    start = trial.vectors[0]
    if trial.case.start == "distance":
        start = shortened(start[None, :], trial.case.R)[0]
    return Trial.on(Realisation(real, start), trial.case, bool(trial.model.tape), trial.stop)


def _member(trial: Trial, summand: Summand) -> RealSummand | None:
    conditions = summand.conditions
    if not isinstance(conditions, Standard) or summand.is_linear:
        return None
    x, g, f = np.array(summand.samples).T
    if isinstance(summand, Region) and not trial.nodes[g].any():
        return Box.whole(trial.vectors.shape[1])
    values = np.append(trial.scalars, 0.0)[f]  # a sample without a value has the number −1
    return conditions.extension(trial.nodes[x], trial.nodes[g], values, summand.partners == [])
