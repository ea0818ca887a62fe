"""From the text of the options to the arguments of the library."""

from __future__ import annotations

import math
from decimal import Decimal
from typing import Any

from pep.bounds.accuracy import Accuracy
from pep.bounds.result import Result
from pep.cases.case import Case
from pep.cases.method import Method
from pep.cases.settings import options_of
from pep.cli import own
from pep.errors import InputError, warn
from pep.explore.sweep.sweep import MOST_CASES
from pep.io.step_files.reading import read_schedule
from pep.io.step_files.tables import Stored
from pep.methods import catalogue
from pep.numbers import LARGEST_N, whole
from pep.schedules.formula import RESERVED, Formula
from pep.schedules.schedule import note_decimal_commas

DEFAULT_N = 10
_QUESTION = ("B", "R", "L", "mu", "metric", "start", "norms", "sets", "dimension")
_SOLVING = ("solver", "tol", "time_limit", "jobs", "scheduler")


def method_of(name: str, given: dict[str, Any]) -> Any:
    """A method of the catalogue, or a generator or a `Method` of the user's as file.py:name."""
    steps = given.get("steps")
    momentum = given.get("momentum")
    kind = own.load(name, given["modules"]) if own.is_reference(name) else catalogue.by_name(name)
    if not (isinstance(kind, type) and issubclass(kind, Method)):
        for option in ("steps", "momentum", "steps_file", "column", "row"):
            if given.get(option) is not None:
                raise InputError(
                    f"{flag(option).replace('_', '-')} does not apply to {name}: give its "
                    "arguments with --param, or name a subclass of pep.Method"
                )
        return kind
    column = given.get("column")
    row = given.get("row")
    if given.get("steps_file") is None:
        if column is not None or row is not None:
            raise InputError("--column and --row choose from a file: give --steps-file too")
        return kind(steps, momentum)
    if steps is not None:
        raise InputError("--steps and --steps-file both give the steps: use one of them")
    stored = read_schedule(given["steps_file"], column, row)
    if stored.momentum and momentum is not None:
        warn(f"--momentum is used, and the momentum in {given['steps_file']} is ignored")
    method = kind(stored.steps, stored.momentum if momentum is None else momentum)
    if stored.question:
        _compare_questions(stored, method, given)
    return method


def flag(option: str) -> str:
    return "--unconstrained" if option == "projected" else "-" * min(len(option), 2) + option


def _compare_questions(stored: Stored, method: Method, given: dict[str, Any]) -> None:
    """Steps that were saved with a result belong to its question."""
    case = Case.outline(method, None, **applicable(method, question_of(given)))
    asked = Result(case, 1.0).question()
    differences = list[str]()
    for name in ("method", *_QUESTION, "unconstrained", "class"):
        then, now = (_setting(record.get(name)) for record in (stored.question, asked))
        # The class follows from the method, L and mu, unless --over gives it.
        if name in stored.question and then != now and not (name == "class" and differences):
            differences.append(f"{name} = {then} (now {now})")
    if not stored.momentum and given.get("momentum") is None and method.default_momentum:
        differences.append(f"no momentum (now {method.default_momentum}: give --momentum 0)")
    if differences:
        warn(
            f"the steps in {given['steps_file']} were saved for {', '.join(differences)}: "
            "give those options again to ask the same question"
        )


def _setting(value: Any) -> str:
    """Alike for a value from JSON, from CSV and from the options."""
    try:
        return f"{float(str(value)):.12g}"
    except ValueError:
        return str(value).lower() if value not in (None, "") else "none"


def question_of(given: dict[str, Any]) -> dict[str, Any]:
    options = {name: given[name] for name in _QUESTION if given.get(name) is not None}
    for name in {"metric", "start"} & options.keys():
        if own.is_reference(options[name]):
            options[name] = own.load(options[name], given["modules"])
    if options.get("start") == "none":
        options["start"] = None
    if given.get("over") is not None:
        options["over"] = own.problem_class(given["over"], given["modules"])
    if given.get("without"):
        options["without"] = tuple(given["without"])
    return options | ({"projected": False} if given.get("unconstrained") else {})


def solving_of(given: dict[str, Any]) -> dict[str, Any]:
    return {name: given[name] for name in _SOLVING if name in given}


def deadline_of(given: dict[str, Any]) -> float:
    """For a command of several stages, which share the time limit."""
    return Accuracy(time_limit=given["time_limit"]).deadline()


def applicable(method: Any, options: dict[str, Any]) -> dict[str, Any]:
    """The options that apply to this method, where several methods share one command."""
    known = method if isinstance(method, Method) else Method()
    over = options.get("over") or known.over(1.0, 0.0, 1.0)
    applies = {name: name in options_of(over) for name in ("B", "projected", "norms", "sets")}
    applies |= {name: name in known.constants and "over" not in options for name in ("L", "mu")}
    applies["B"] |= "B" in known.constants and "over" not in options
    applies["projected"] &= isinstance(over, str) or "over" in options
    return {name: value for name, value in options.items() if applies.get(name, True)}


def can_join(kind: Any, given: dict[str, Any]) -> bool:
    """Whether a method that was not asked for by name can run with these options."""
    if kind.default_steps is None and (given["steps"] or given["steps_file"]):
        warn(f"{kind.name} is left out, since it chooses its own steps")
    elif kind.needs_mu and not (given["mu"] or given["over"]):
        warn(f"{kind.name} is left out, since it needs strong convexity: give --mu")
    else:
        return True
    return False


def horizons(text: str | None, method: Any, default: list[int]) -> list[int]:
    """The values of N. A list of steps sets it when the option is left out."""
    if text is None:
        listed = method.horizon() if isinstance(method, Method) else None
        return default if listed is None else [listed]
    found: list[int] = []
    for part in text.split(","):
        try:
            numbers = [float(word) for word in part.split(":")]
        except ValueError:
            numbers = []
        if not 1 <= len(numbers) <= 3:
            raise InputError(f"-N is {text[:40]!r}: write it as 10, 1:20, 10:100:10 or 1,2,5")
        ends = [whole("N", number, most=LARGEST_N) for number in numbers[:2]]
        if ends[0] > ends[-1]:
            fix = _reordered(part) or "put the smaller end first"
            raise InputError(f"the range -N {part} is empty: {fix}")
        stride = whole("the stride of -N", numbers[2], least=1) if len(numbers) == 3 else 1
        if len(numbers) == 3 and ends[0] + stride > ends[-1]:
            warn(f"the range -N {part} holds only {ends[0]}: {_reordered(part)}")
        found += range(ends[0], ends[-1] + 1, stride)
    return list(dict.fromkeys(found))


def _reordered(text: str) -> str:
    """MATLAB and Julia put the step of a range in the middle."""
    words = text.split(":")
    if len(words) != 3:
        return ""
    return f"the order is first:last:step, so you may mean {words[0]}:{words[2]}:{words[1]}"


def horizon(text: str | None, method: Any) -> int:
    first, *others = horizons(text, method, [DEFAULT_N])
    if others:
        raise InputError(f"-N is {text!r}, but this command takes one N: give a single number")
    return first


def parameters(texts: list[str] | None, bare: bool = False) -> dict[str, list[float]]:
    """Each name with its values. With `bare`, a name alone is allowed and has none."""
    found: dict[str, list[float]] = {}
    for text in texts or []:
        name, equals, values = (part.strip() for part in text.partition("="))
        if not name.isidentifier() or name in {*RESERVED, "k", "N", *found}:
            raise InputError(f"--param {name!r} is taken, repeated or no name: choose another")
        if not (values or (bare and not equals)):
            raise InputError(f"--param {name} has no values: write {name}=0.5 or {name}=0.1:1:0.1")
        note_decimal_commas(f"--param {name}", values)
        found[name] = [v for part in values.split(",") if values for v in _range(name, part)]
    return found


def bounds(text: str | None) -> tuple[float | None, ...] | None:
    if text is None:
        return None
    if text.count(":") != 1:
        raise InputError(f"--bounds is {text[:40]!r}: write it as 0.5:2, 0: or :2")
    return tuple(Formula(end)() if end.strip() else None for end in text.split(":"))


def single(params: dict[str, list[float]]) -> dict[str, float]:
    for name, values in params.items():
        if len(values) > 1:
            raise InputError(
                f"--param {name} has several values, but this command takes one: pick it"
            )
    return {name: values[0] for name, values in params.items() if values}


def _range(name: str, text: str) -> list[float]:
    formulas = [Formula(word) for word in text.split(":")]
    if len(formulas) not in (1, 3) or any(formula.names for formula in formulas):
        raise InputError(f"--param {name} has the value {text!r}: give a number or first:last:step")
    if len(formulas) == 1:
        return [formulas[0]()]
    # In decimal arithmetic 0.1:1:0.1 holds 0.3, and not 0.30000000000000004.
    first, last, step = (Decimal(repr(formula())) for formula in formulas)
    if not step or not 0 <= (last - first) / step < MOST_CASES:
        raise InputError(
            f"the range {name}={text} is empty or has over {MOST_CASES:,} values: "
            + (_reordered(text) if last < first < step else "change its step")
        )
    count = math.floor((last - first) / step + Decimal("1e-9")) + 1
    if count == 1:
        warn(f"the range {name}={text} holds only {first}: {_reordered(text)}")
    return [float(first + k * step) for k in range(count)]
