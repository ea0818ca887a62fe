"""Where an ascent starts: at the SDP's own solution for the readings of a random real run."""

from __future__ import annotations

import numpy as np

from pep.cases.case import Case
from pep.gram.space import Array
from pep.model.plausible import Plausible
from pep.model.readings import Tape
from pep.search.local.ascent import ascend
from pep.search.local.linearised import AscentStep, Chart, Linearised
from pep.search.local.trial import State, Trial

NO_CURVATURE = np.zeros((0, 0))


def start(case: Case, tape: Tape | None, seed: int, stop: float) -> tuple[Trial, Chart]:
    """Seeds take turns: the readings are kept, are pushed away, or may give way cheaply.

    A projection seldom makes a worst case worse, and doubles the program, so most starts have none.
    """
    trial = Trial.begin(case, tape, stop)
    kind = seed % 3
    normals = seed % 6 == 3 and len(trial.vectors) <= 16
    frozen = Linearised(trial, Chart.of(trial, None, normals), frozen=True)
    trial = _landed(frozen.step(0.0, NO_CURVATURE, 1.0 if kind == 2 else 1e3))
    if case.dimension:
        trial = _flattened(trial, _spanned(trial), normals, seed)
    chart = Chart.of(trial, case.dimension, normals)
    return (_pushed(trial, chart, seed) if kind == 1 and len(chart.widths) else trial), chart


def start_at(case: Case, state: State, stop: float) -> tuple[Trial, Chart]:
    """From a run that satisfies its rows already."""
    trial = Trial.resume(case, state, stop)
    normals = bool(trial.vectors[trial.model.trace.space.optional].any())
    if case.dimension:
        missing = max(_spanned(trial) - trial.vectors.shape[1], 0)
        trial = trial.at(np.pad(trial.vectors, ((0, 0), (0, missing))), trial.scalars)
    return trial, Chart.of(trial, case.dimension, normals)


def _spanned(trial: Trial) -> int:
    """The given dimension, as far as the vectors can fill it."""
    return min(trial.case.dimension or 0, len(trial.vectors))


def _landed(step: AscentStep) -> Trial:
    """If the readings cannot occur, with those that the vectors give instead."""
    trial = step.end
    if step.missed <= 1e-3:
        return trial
    levels = trial.levels + trial.values[trial.reading_rows]
    positive = [entry.squared or not entry.expression.dots for entry in trial.tape.entries]
    return trial.moved(np.where(positive, np.maximum(levels, 1e-3 * trial.levels), levels)) or trial


def _flattened(trial: Trial, dimension: int, normals: bool, seed: int) -> Trial:
    """Projected onto its leading axes or onto random ones, shaken, and made feasible again."""
    random = np.random.default_rng(seed)
    vectors = trial.vectors
    scaled = vectors / np.array(trial.model.trace.space.scales)[:, None]
    axes = np.linalg.svd(random.normal(size=vectors.shape) if seed else scaled)[2][:dimension]
    flat = np.pad(vectors @ axes.T, ((0, 0), (0, dimension - len(axes))))
    noise = random.normal(size=flat.shape) * np.linalg.norm(vectors, axis=1)[:, None]
    trial = trial.at(flat + (0.01, 0.3, 1.0)[seed % 3] * noise / dimension**0.5, trial.scalars)
    frozen = Linearised(trial, Chart.of(trial, dimension, normals), frozen=True)
    penalty = 10 ** random.uniform(0, 2.5)
    return _landed(frozen.step(0.0, NO_CURVATURE, 1.0, penalties=(penalty, 10 * penalty, 1e4)))


def _pushed(trial: Trial, chart: Chart, seed: int) -> Trial:
    """A few steps that also reward longer steps, or some readings for shrinking."""
    random = np.random.default_rng(seed)
    count = len(chart.widths)
    turn = seed // 3 % 4
    early = np.arange(count) < random.integers(1, count + 1)
    tilt = -1.0 * (early if turn == 0 else ~early)
    if turn % 2:
        which = np.ones(trial.case.N) if turn == 1 else random.random(trial.case.N) < 0.5
        near = (chart.shifted(trial, 1e-4 * unit) or trial for unit in np.eye(count))
        tilt = np.array([4e4 * which @ (_lengths(other) - _lengths(trial)) for other in near])
    *_, last = ascend(trial, chart, 1e-3, 4, 0.5 * tilt)
    return Trial.resume(trial.case, last.state, trial.stop)


def _lengths(trial: Trial) -> Array:
    """The logarithms of the sizes of the steps' coefficients."""
    moves = np.diff(trial.coordinates[trial.model.iterates], axis=0)
    return np.log(np.linalg.norm(moves * trial.model.trace.space.scales, axis=1) + 1e-300)


def tape_of(case: Case, seed: int) -> Tape:
    """Some seeds force the first comparisons, so that rare branches are tried too."""
    random = np.random.default_rng(seed)
    count = 2 * case.N * (seed % 3 == 2)
    share = (1.0, 0.0, 0.5, 0.5)[seed // 3 % 4]
    return Tape(Plausible(seed), outcomes=(random.random(count) < share).tolist())
