"""The functions of a theorem, each with its conditions on one or two samples."""

from __future__ import annotations

from fractions import Fraction

from pep.errors import ModelError
from pep.evidence.instances.evaluation import is_on_pairs
from pep.evidence.statement import Statement
from pep.evidence.theorems.recording import FunctionEntry
from pep.gram.space import ORIGIN
from pep.model.linear import Composed
from pep.model.model import BaseModel
from pep.model.summand import Summand


def functions_of(model: BaseModel, statement: Statement) -> dict[Summand, FunctionEntry]:
    """The entry of each summand that the statement of a short run has."""
    for summand in model.summands:
        if isinstance(summand, Composed):
            raise _unusable(summand)
    functions = {}
    for summand, stated in zip(statement.summands, statement.data["functions"], strict=True):
        is_mirror = model.summands.index(summand) == model.mirror
        if is_mirror or summand.samples[0].x != ORIGIN or summand.member.reference == "any":
            raise _unusable(summand)
        functions[summand] = _on_pairs(stated)
    return functions


def _unusable(summand: Summand) -> ModelError:
    return ModelError(
        f"a proof for every N cannot use the conditions of {summand.member!r} here: take a "
        "class, or a sum, whose conditions are on pairs of samples"
    )


def _on_pairs(stated: FunctionEntry) -> FunctionEntry:
    """Leaving out the other conditions keeps a proof valid."""
    conditions = {}
    for name, row in stated["conditions"].items():
        if row.get("combinations"):
            # It holds for every combination of differences of samples, and so for one difference.
            terms = [[weight, *map(_of_difference, sides)] for weight, *sides in row["terms"]]
            row = {"terms": terms, "equation": row["equation"]}
        if row.keys() == {"terms", "equation"} and is_on_pairs(row):
            conditions[name] = row
    return {key: stated[key] for key in ("name", "kind", "constants")} | {"conditions": conditions}


def _of_difference(side: dict[str, str]) -> dict[str, str]:
    """A sum of x and g, as the same sum of xi − xj and gi − gj."""
    parts = {}
    for symbol, weight in side.items():
        parts[f"{symbol}i"] = str(Fraction(weight))
        parts[f"{symbol}j"] = str(-Fraction(weight))
    return parts
