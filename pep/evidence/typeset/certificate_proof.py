"""The proof in a certificate: its weighted inequalities, and the squares that remain."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from itertools import zip_longest

from pep.checker import checker
from pep.checker.checker import Entry
from pep.checker.claim import UNIT
from pep.evidence.typeset import hypotheses, names
from pep.evidence.typeset.forms import (
    Combination,
    Quadratic,
    Scribe,
    constant,
    is_negative,
    lone_name,
    read_form,
    substituted,
)
from pep.evidence.typeset.names import UNIT_NAME, variable
from pep.evidence.typeset.numerals import MOST_DIGITS, Numerals
from pep.evidence.typeset.squares import squares
from pep.latex import layout
from pep.latex.layout import Display, Phrase, alone, say
from pep.latex.spelt import (
    AT_MOST,
    DOTS,
    EQUALS,
    LIST_COMMA,
    MINUS,
    PLUS,
    ZERO,
    Spelt,
    applied,
    bracketed,
    literal,
    norm,
    squared,
)

MOST_WRITTEN = 12  # inequalities, and squares, that a proof writes out
MOST_GOALS = 3  # that are listed without dots
LONGEST_CHECKED = 13  # characters of a fraction that a reader might still check by hand
HALF_A_ROW = 36  # characters of a label and its weight, of which two fit across the page

_POLYAK = r"with $s_{i} = w(p_{i})$ and $v_{i} = \mathrm{gap}(p_{i})$"
_IMAGE = "with the image $s_{i}$"
_SAMPLES = {
    "function": "with the (sub)gradient $s_{i}$ and the value $v_{i}$",
    "minimised": "with the subgradient $s_{i}$ and the value $v_{i}$",
    "set": "with the normal $s_{i}$",
    "operator": _IMAGE,
    "map": _IMAGE,
    "polyak": _POLYAK,
    "farthest": _POLYAK,
}
_LETTERS = "psv"  # for a sample in a condition, where x1 or g1 would mean another thing


def weighted_sum(total: Spelt) -> Phrase:
    """The sentence that gives this name to the sum of the weighted inequalities."""
    words = "Let {} be the weighted sum of the left sides, less the right sides."
    return say(words, total + AT_MOST + ZERO)


def with_weight(row: Spelt, weight: Spelt) -> Phrase:
    return say("{}, with weight~{}", row, weight)


def _is_unwieldy(value: Fraction) -> bool:
    return len(str(abs(value))) > LONGEST_CHECKED


class CertificateProof:
    """`lines` is the proof in LaTeX, and `appendix` its table of weights, if it needs one."""

    def __init__(self, file: Entry) -> None:
        self._file = file
        self._sorts = checker.sorts_of(file)
        self._scribe = Scribe(variable, self._is_number)
        self._weights = {key: Fraction(text) for key, text in file["multipliers"].items()}
        self._goals = list(map(read_form, file["metric"]["least"]))
        self._least = names.unused(["t", "tau"], self._sorts)  # the least of several goals
        self._total = variable(names.unused(["S", "Q"], self._sorts))
        self.lines: list[str] = []
        self.appendix: list[str] = []
        self._name_least_goal()
        if not self._write_rows_out():
            self._tabulate_rows()
        self._write_remainder()

    def _is_number(self, name: str) -> bool:
        return self._sorts[name] == "number"

    def _name_least_goal(self) -> None:
        if len(self._goals) == 1:
            return
        goals = list(map(self._scribe.form, self._goals))
        if len(goals) > MOST_GOALS:
            goals = [goals[0], DOTS, goals[-1]]
        least = variable(self._least).inline
        self.lines.append(f"Let {least} be the least of {LIST_COMMA.join(goals).inline}.")

    # ---- The inequalities -----------------------------------------------------------------------

    def _owner(self, key: str) -> Entry | None:
        """The function whose condition this row is. None for an assumption or a goal."""
        if key in self._file["assumptions"] or names.goal_of(key) is not None:
            return None
        name = names.row_key(key).condition
        return next(f for f in self._file["functions"] if name in f["conditions"])

    def _own_row(self, key: str) -> Spelt:
        """A row that is no condition of a function."""
        goal = names.goal_of(key)
        if goal is None or key in self._file["assumptions"]:
            return self._scribe.stored_row(self._file["assumptions"][key])
        return variable(self._least) + AT_MOST + self._scribe.form(self._goals[goal])

    def _row(self, key: str) -> Spelt | None:
        """The row in the names of its points. None if it has further unknowns."""
        function = self._owner(key)
        if function is None:
            return self._own_row(key)
        name, points, _ = names.row_key(key)
        condition = function["conditions"][name]
        if "matrix" in condition or "combinations" in condition or names.has_own_numbers(condition):
            return None
        form = substituted(read_form(condition["terms"]), _meanings(function, points))
        return self._scribe.row(form, bool(condition.get("equation")))

    def _write_rows_out(self) -> bool:
        """Lists each row with its weight if they are few and simple, and says whether they are."""
        if len(self._weights) > MOST_WRITTEN or any(map(_is_unwieldy, self._weights.values())):
            return False
        rows = []
        for key, weight in self._weights.items():
            row = self._row(key)
            if row is None:
                return False
            rows.append(with_weight(row, self._scribe.numerals.number(weight)))
        if rows:
            self.lines += ["The hypotheses give", Display(rows).latex]
        self.lines.append(weighted_sum(self._total).latex)
        return True

    def _tabulate_rows(self) -> None:
        """States each condition once, and leaves its instances and their weights to a table."""
        labels = self._state_conditions()
        own: list[Phrase] = []
        cells = []
        for key, weight in self._weights.items():
            if self._owner(key) is None:
                label = variable(f"J{len(own) + 1}")
                own.append(say("{}: {}", label, self._own_row(key)))
            else:
                label = _instance_label(labels, names.row_key(key))
            cells.append((label, _weight_in_table(weight)))
        if own:
            self.lines += ["We also have" if labels else "We have", Display(own).latex]
        sentence = f"The appendix gives weights to ${len(cells)}$ instances of these"
        if labels:
            sentence += (
                r", with the points $p_{i}, \allowbreak p_{j}, \allowbreak \dots$ in brackets"
            )
        self.lines += [f"{sentence}.", weighted_sum(self._total).latex]
        if any(map(_is_of_matrix, map(names.row_key, self._weights))):
            self.lines.append(
                "A positive semidefinite matrix counts as the Gram matrix of further unknown "
                "vectors, so that each of its entries gives an equation."
            )
        if any(map(_is_unwieldy, self._weights.values())):
            self.appendix.append(
                f"The weights are shown to {MOST_DIGITS} digits. The certificate has them exactly."
            )
        self.appendix += _table(cells)

    def _state_conditions(self) -> dict[str, Spelt]:
        """Writes out the conditions that have a weight, and returns the label of each."""
        weighted = {names.row_key(key).condition for key in self._weights if self._owner(key)}
        labels: dict[str, Spelt] = {}
        for function in self._file["functions"]:
            used = {name: row for name, row in function["conditions"].items() if name in weighted}
            if not used:
                continue
            rows = []
            for name, row in used.items():
                labels[name] = variable(f"I{len(labels) + 1}")
                condition = hypotheses.condition(row, _LETTERS, numbers_apart=True)
                rows.append(say("{}: ", labels[name]) + condition)
            self.lines += [_before_conditions(function, list(used.values())), Display(rows).latex]
        return labels

    # ---- What remains ---------------------------------------------------------------------------

    def _write_remainder(self) -> None:
        algebra = checker.Algebra(self._file)
        matrix = algebra.remainder()
        size = sum(1 for row in matrix if any(row))
        left = self._bound() + MINUS + self._subtracted_goal() + PLUS + self._total
        right = None
        if size <= MOST_WRITTEN and not algebra.further:
            right = self._squares(matrix)
        self.lines.append("Once the definitions are put in,")
        if right is not None:
            self.lines.append(Display([alone(left + EQUALS + right)]).latex)
            self.lines.append("This is not negative, and the claim follows.")
            return
        self.lines.append(Display([alone(left)], ending="").latex)
        self.lines.append(
            f"is a quadratic form in ${size}$ unknowns. Gaussian elimination in exact arithmetic "
            "shows that its matrix is positive semidefinite. So it is not negative, and the claim "
            "follows."
        )

    def _bound(self) -> Spelt:
        """The bound on the goal, exactly."""
        bound = self._scribe.numerals.number(Fraction(self._file["bound"]))
        return squared(bracketed(bound)) if self._file["metric"]["root"] else bound

    def _subtracted_goal(self) -> Spelt:
        if len(self._goals) > 1:
            return variable(self._least)
        goal = self._scribe.form(self._goals[0])
        return goal if _is_one_positive_term(self._goals[0]) else bracketed(goal)

    def _squares(self, matrix: list[list[Fraction]]) -> Spelt | None:
        """The remainder as a sum of squares. None if a coefficient is too long to check."""
        # These are the unknowns of `checker.Algebra`, in its order.
        free = [entry for entry in self._file["variables"] if "sum" not in entry]
        unknowns = [UNIT_NAME, *(entry["name"] for entry in free)]
        if len(self._goals) > 1:
            unknowns.append(self._least)
        bases = {entry["name"]: entry["from"] for entry in free if "from" in entry}
        late = [name for name in unknowns if names.is_of_solution(name) and name not in bases]
        form = squares(matrix, unknowns, late, constant)
        weights = [product.weight for product in form]
        weights += [w for product in form for factor in product.factors for w in factor.values()]
        if any(_is_unwieldy(weight.top[0]) for weight in weights):
            return None

        def is_number(name: str) -> bool:
            return name == self._least or self._is_number(name)

        return _DifferenceScribe(_Differences(bases), is_number).form(form)


@dataclass(frozen=True)
class _Differences:
    """An unknown that is measured from another variable, its base, is their difference."""

    bases: dict[str, str]

    def __call__(self, name: str) -> Spelt:
        return bracketed(self.difference(name)) if name in self.bases else variable(name)

    def difference(self, name: str) -> Spelt:
        return variable(name) + MINUS + variable(self.bases[name])


@dataclass(frozen=True)
class _DifferenceScribe(Scribe):
    """Writes |x1 - x*| for |(x1 - x*)|."""

    name: _Differences

    def length(self, vector: Combination) -> Spelt:
        name = lone_name(vector)
        if name is not None and name in self.name.bases:
            return norm(self.name.difference(name))
        return super().length(vector)


def _meanings(function: Entry, points: list[str]) -> dict[str, Combination]:
    """What each symbol of a condition stands for at these points. The last serves for the rest."""
    samples = {sample[0]: sample for sample in function["samples"]}
    chosen = [function["samples"][0][0], *points, points[-1], points[-1]]
    meanings = {UNIT_NAME: {UNIT_NAME: UNIT}}
    for letter, point in zip("*ijk", chosen, strict=False):
        for part, name in zip(checker.PARTS, samples[point], strict=False):
            meanings[part + letter] = {} if name == "0" else {name: UNIT}
    return meanings


def _before_conditions(function: Entry, conditions: list[Entry]) -> str:
    first, answer, *_ = function["samples"][0]
    sentence = f"For points $p_{{i}}$ of {hypotheses.name_of(function)}, "
    sentence += _SAMPLES[function["kind"]]
    if answer == "0" and function["kind"] != "set":
        sentence += f", where $s_{{i}} = 0$ at {variable(first).inline}"
    if "*" in names.samples_in(conditions):
        sentence += f", and a star for {variable(first).inline}"
    return f"{sentence}, the hypotheses give"


def _instance_label(labels: dict[str, Spelt], key: names.RowKey) -> Spelt:
    label = applied(labels[key.condition], literal(", ").join(map(variable, key.points)))
    return label + literal(f" [{key.entry}]") if key.entry else label


def _is_of_matrix(key: names.RowKey) -> bool:
    """A condition on combinations counts too: its entries are for two pairs of samples."""
    return bool(key.entry) or len(key.points) == 4


def _table(cells: list[tuple[Spelt, Spelt]]) -> list[str]:
    """Each label with its weight, two to a row where they fit."""
    header = ["Inequality", "Weight"]
    rows = [[label.inline, weight.inline] for label, weight in cells]
    widths = (max(len(cell.text) for cell in column) for column in zip(*cells, strict=True))
    if sum(widths) > HALF_A_ROW:
        return layout.table("ll", header, rows)
    pairs = zip_longest(rows[::2], rows[1::2], fillvalue=["", ""])
    return layout.table("ll|ll", header + header, [left + right for left, right in pairs])


def _weight_in_table(weight: Fraction) -> Spelt:
    """A fraction keeps its slash, so that the rows of the table do not touch."""
    if _is_unwieldy(weight):
        return Numerals(MOST_DIGITS).number(weight)
    return literal(str(weight))


def _is_one_positive_term(form: Quadratic) -> bool:
    if len(form) != 1 or is_negative(form[0].weight):
        return False
    return len(form[0].factors) != 1 or lone_name(form[0].factors[0]) is not None
