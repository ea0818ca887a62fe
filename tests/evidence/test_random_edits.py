"""Whatever passes a checker is true as it is printed, however the file was edited."""

import copy
import json
from collections import Counter
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from as_printed import certificate_holds, theorem_holds
from hypothesis import given, settings
from hypothesis import strategies as st

import methods as m
import pep
from pep.checker import checker, induction
from pep.classes import Cocoercive, Indicator, SmoothConvex


@pep.recurrence
def averaged_projection(oracle, k, x):
    return (x + oracle.project(x - oracle.gradient(x))) / 2


@pep.recurrence
def forward(oracle, k, x):
    return x - oracle.apply(x)


@cache
def honest(name):
    return {
        "theorem on descent": lambda: pep.prove(m.GradientDescent()),
        "theorem on a rate": lambda: pep.prove(m.GradientDescent(), mu=0.5, metric="distance"),
        "theorem on a prox": lambda: pep.prove(m.ProximalPoint()),
        "theorem on a map": lambda: pep.prove(m.Halpern()),
        "theorem on Polyak": lambda: pep.prove(m.PolyakMomentum()),
        "theorem on an operator": lambda: pep.prove(forward, over=Cocoercive(1), metric="gradient"),
        "certificate of a sum": lambda: pep.worst_case(m.ProximalGradient(), 1).certify(),
        "certificate on a set": lambda: pep.worst_case(m.Subgradient(0.5), 1).certify(),
        "certificate of Polyak": lambda: pep.worst_case(m.Polyak(), 1).certify(),
        "certificate of a map": lambda: pep.worst_case(m.Halpern(), 2).certify(),
        "certificate of a mean": lambda: pep.worst_case(
            averaged_projection, 1, over=SmoothConvex(1) + Indicator(), metric="distance"
        ).certify(),
    }[name]().data


THEOREMS = ["descent", "a rate", "a prox", "a map", "Polyak", "an operator"]
CERTIFICATES = ["of a sum", "on a set", "of Polyak", "of a map", "of a mean"]
FILES = [f"theorem on {name}" for name in THEOREMS] + [f"certificate {n}" for n in CERTIFICATES]


def parts_of(entry):
    """Every list and object of a file, but for its multipliers."""
    if isinstance(entry, dict | list):
        yield entry
        for key in keys_of(entry):
            yield from parts_of(entry[key]) if key != "multipliers" else ()


def keys_of(part):
    return list(part) if isinstance(part, dict) else list(range(len(part)))


def is_number(entry):
    return isinstance(entry, str) and entry.lstrip("-").replace("/", "").isdigit()


def times(text, factor):
    return str(Fraction(text) * factor)


def edit(file, random):
    """Some edits change the meaning, and others only the way that it is written."""

    def any_of(options):
        options = list(options)
        return options[random.integers(len(options))]

    parts = [part for part in parts_of(file) if part]
    sums = [p for p in parts if isinstance(p, dict) and all(map(is_number, p.values()))]
    terms = [p for p in parts if isinstance(p, list) and is_number(p[0]) and p[-1] in sums]
    entries = [p for p in parts if isinstance(p, dict) and "name" in p]
    factor = any_of([Fraction(-1), Fraction(-1, 2), Fraction(100), Fraction(1, 100)])
    match random.integers(11):
        case 0:  # change a number
            part, key = any_of((p, k) for p in parts for k in keys_of(p) if is_number(p[k]))
            part[key] = times(part[key], factor)
        case 1 | 2:  # move a factor out of a sum, or out of both sides of a product
            term = any_of(terms)
            for side in range(1, any_of([2, len(term)])):
                term[0] = times(term[0], factor)
                term[side] = {name: times(w, 1 / factor) for name, w in term[side].items()}
        case 3:  # give each name of a sum a term of its own
            form, term = any_of(
                (p, t) for p in parts if isinstance(p, list) for t in p if t in terms
            )
            form.remove(term)
            for name, weight in term[1].items():
                form.append([times(term[0], factor), {name: times(weight, 1 / factor)}, *term[2:]])
        case 4:  # give an entry the keys of another
            entry = any_of(entries)
            entry |= copy.deepcopy(any_of(entries)) | entry
        case 5:  # take a part of a sum through a scaled copy, which may pose as the part itself
            listed = file.get("step") or file["variables"]
            entry = any_of(entry for entry in listed if entry.get("sum"))
            name = any_of(entry["sum"])
            twin = any_of([{}, *(e for e in listed if e["name"] == name)])
            listed.insert(listed.index(entry), twin | {"name": "u", "sum": {name: str(1 / factor)}})
            entry["sum"]["u"] = times(entry["sum"].pop(name), factor)
        case 6:  # leave something out
            part = any_of(parts)
            del part[any_of(keys_of(part))]
        case 7:  # change a kind or a constant
            function = any_of(file["functions"])
            if random.random() < 0.5 and function["kind"] in checker.VALUED:
                function["kind"] = any_of(checker.VALUED)
            else:
                function["constants"][any_of(["L", "mu", "B", "beta"])] = any_of(["1", "1/2", "2"])
        case 8:  # put one name in the place of another
            part = any_of(sums)
            part[any_of(any_of(sums))] = part.pop(any_of(part))
        case 9:  # turn a flag
            part = any_of(p for p in parts if isinstance(p, dict) and p.keys() & {"terms", "least"})
            flag = any_of(["equation", "root"])
            part[flag] = not part.get(flag)
        case 10:  # rename a point, in the multipliers too
            new = any_of(["xk", "xi", "q", "f(x1)", "a)", "y*z"])
            renamed = json.dumps(file).replace(any_of(["x2", "y1", '"y"']).strip('"'), new)
            file |= json.loads(renamed)


def outcomes(name, seed, count):
    """How often an edit was refused, and how often what passed was borne out or out of reach."""
    verify, holds = (
        (induction.verify, theorem_holds)
        if name.startswith("theorem")
        else (checker.verify, certificate_holds)
    )
    random = np.random.default_rng(seed)
    counts = Counter()
    for _ in range(count):
        file = json.loads(json.dumps(honest(name)))
        try:
            for _ in range(random.integers(1, 3)):
                edit(file, random)
        except (LookupError, ValueError, TypeError, AttributeError):
            continue  # the first edit left nothing for the second
        try:
            text = verify(file)
        except (checker.Malformed, checker.NotProved):
            counts["refused"] += 1
            continue
        verdicts = {holds(text, random) for _ in range(8)}
        assert False not in verdicts, text
        counts["borne out"] += True in verdicts
    return counts


@pytest.mark.parametrize("name", FILES)
@settings(max_examples=2)
@given(st.integers(0, 10**6))
def test_an_edited_file_that_passes_is_true_as_printed(name, seed):
    counts = outcomes(name, seed, 40)
    assert min(counts["refused"], counts["borne out"]) >= 3


@pytest.mark.slow
@pytest.mark.parametrize("name", FILES)
def test_many_more_edits(name):
    counts = outcomes(name, 1, 400)
    assert min(counts["refused"], counts["borne out"]) >= 40


@pytest.mark.parametrize("name", FILES)
def test_the_reader_refutes_a_statement_that_is_ten_times_too_strong(name):
    is_theorem = name.startswith("theorem")
    text = (induction.verify if is_theorem else checker.verify)(honest(name))
    holds, random = theorem_holds if is_theorem else certificate_holds, np.random.default_rng(0)
    assert {holds(text, random) for _ in range(100)} - {None} == {True}
    stronger = " <= 1/10 ".join(text.rsplit(" <= ", 1))
    if name != "certificate of Polyak":  # on the line, that step solves whatever meets its norms
        assert False in {holds(stronger, random) for _ in range(100)}
