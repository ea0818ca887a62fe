"""The statement in LaTeX says what the checker says of the same file, word for word.

Both are reduced to their words, numbers, signs and brackets. A statement needs no proof to be
worded, so most files here have none.
"""

import ast
import inspect
import json
import re
from fractions import Fraction
from functools import cache
from itertools import product
from pathlib import Path

import pytest

import methods as m
import pep
from pep import classes
from pep.checker import checker, claim, induction
from pep.evidence.statement import Statement
from pep.evidence.typeset import certificate_by_formula, certificate_statement, theorem_statement
from pep.evidence.typeset.iteration import Iteration
from pep.evidence.typeset.names import TheoremNames
from pep.latex.spelt import literal

SAMPLES = Path(__file__).parents[1] / "samples"

# ---- Both spellings, reduced to one --------------------------------------------------------------

FROM_LATEX = [
    (r"\\begin\{list\}.*|\\(begin|end)\{\w+\*?\}|\\item|\\\\|\\allowbreak|\\,", " "),
    (r"\\tfrac\{(\d+)\}\{(\d+)\}", r"\1/\2"),
    (r"\d+\.\d+", lambda found: str(Fraction(found[0]))),
    (r"\^\{\((\d+)\)\}", r"\1"),
    (r"\^\{(\d+)\}", r"^\1"),
    (r"\^\{N-1\}", "^(N-1)"),
    (r"\\frac\{(.*?)\}\{(.*?)\}", r"(\1)/(\2)"),
    (r"\\(text|mathrm|mbox)\b", ""),
    (r"\\bar\{x\}", "mean"),
    (r"\\[lr]Vert", "|"),
    (r"\\langle", "<"),
    (r"\\rangle", ">"),
    (r"\\le\b", "<="),
    (r"\\ge\b", ">="),
    (r"\\star", "*"),
    (r"\\dots", "..."),
    (r"\\surd", "sqrt"),
    (r"``|''", '"'),
]
FROM_TEXT = [
    (r"^Theorem\. ", ""),
    (r" - ([\d/]+) <= 0", r" <= \1"),
    (r"\|-([^| ]+( [^-+| ]+)?)\|\^2", r"|\1|^2"),
    (r"^the least of (.*)", r"min(\1)"),
]


def reduced(text, rules):
    for pattern, replacement in rules:
        text = re.sub(pattern, replacement, text)
    text = re.sub(r"[][\s{}$_\\.,:]", "", text)
    # Brackets around something without a sign change nothing.
    while (shorter := re.sub(r"\(([^-+()]*)\)", r"\1", text)) != text:
        text = shorter
    return text


def of_latex(lines):
    return reduced("\n".join(lines), FROM_LATEX)


def of_text(text):
    return reduced(text, FROM_TEXT)


# ---- Files with every kind, property and call ----------------------------------------------------

DISTANCE = {"xi": "1", "xj": "-1"}
UNNAMED = {"terms": [["-3/2", {"g*": "1", "gi": "-1"}, DISTANCE], ["7"]]}
UNNAMED_VALUES = {"terms": [["-2", {"fi": "-1", "f*": "1"}], ["1", {"fj": "-1"}]]}
CONSTANTS = [
    {"L": "3", "mu": "1/2", "B": "1", "beta": "2/7", "diameter": "5", "rho": "4", "factor": "6/7"},
    {"L": "3", "mu": "-1/2", "B": "-2", "beta": "-1", "diameter": "-5", "factor": "-6/7"},
    {"L": "-3", "B": "57735026919/100000000000"},
]
CALLS = {
    "function": ["gradient", "prox", "value"],
    "set": ["prox", "vertex"],
    "operator": ["gradient", "prox"],
}


def function(name, kind, conditions, constants=CONSTANTS[0]):
    named = {f"{name} {n}": condition for n, condition in enumerate(conditions)}
    return {"name": name, "kind": kind, "constants": constants, "conditions": named}


def functions():
    """One for each row that the checker knows, as an inequality and as an equation."""
    for kind, constants in product(checker.KINDS, CONSTANTS):
        rows = []
        for known in checker.table_of(function("f", kind, [], constants)).values():
            terms = [[str(w), {a: "1"}, {b: "1"}] for (a, b), w in known.row.items()]
            rows.append({"terms": terms})
        for row in rows:
            yield function("f", kind, [row], constants)
            yield function("f", kind, [*rows, row | {"equation": True}], constants)
        yield function("f", kind, [UNNAMED], constants)
    yield function("f", "function", [UNNAMED, UNNAMED_VALUES])


def theorem(functions, call, **more):
    asked = {"name": "a", "call": call, "of": 0, "at": "y"}
    if call == "prox":
        asked["step"] = [["1"], ["2", "1"]]
    mixed = {"x": [["0", "-2"], ["1", "1"]], "old": [["-1", "3"], ["1"]], "anchor": "-1/3"}
    offset = {"x@0": "1", "x*": "-1"}
    return {
        "format": 1,
        "kind": "theorem",
        "functions": functions,
        "state": ["x", "old", "anchor", "z2"],
        "inside": {str(n): ["x"] for n, f in enumerate(functions) if f["kind"] == "set"},
        "step": [{"name": "y", "sum": mixed}, asked, {"name": "u", "sum": {"y": "1", "a": "-1"}}],
        "next": ["u", "x", "anchor", "u"],
        "start": {"probes": [], "terms": [["1", offset, offset], ["-9/4"]]},
        "metric": {"probes": [], "terms": [["-1", offset, {"z2@0": "-2"}], ["1", {"1": "-1"}]]},
        "depth": 1,
        "lag": 0,
        "potential": [],
        "factor": "1",
        "weight": [["0", "1", "2"], ["3", "1"]],
        "bound": "5/2",
        "multipliers": {"start": {}, "step": {}, "end": {}},
    } | more


def worded(files, word):
    """Each file that the checker is willing to word, with its words."""
    pairs = []
    for file in files:
        try:
            pairs.append((file, word(file)))
        except checker.NotProved:  # some kinds take their standard conditions only
            continue
    return pairs


@cache
def theorems():
    files = [json.loads(path.read_text()) for path in sorted(SAMPLES.glob("theorem-*.json"))]
    for one in functions():
        files += [theorem([one], call) for call in CALLS.get(one["kind"], ["gradient"])]
    polyak, convex_set = files[1]["functions"]
    summands = [function("h", "function", [UNNAMED]), function("A1", "operator", [UNNAMED])]
    files.append(theorem([*summands, convex_set], "value"))
    files.append(theorem([polyak], "gradient", assumes=[claim.CONSTANT_NORMS]))
    files += [theorem(summands, "prox", lag=lag, factor="2/3", weight="4") for lag in (0, 1)]
    for file in files:
        induction.require_shape(file)
    return worded(files, claim.statement)


def certificate(one, **more):
    variables = [{"name": name, "is": "vector"} for name in ("x*", "x1", "g(x1)", "a*b")]
    variables += [{"name": name, "is": "number"} for name in ("v", "f(x1)", "f(x7)")]
    variables.append({"name": "mean", "sum": {"x1": "-1", "g(x1)": "-3/2"}})
    least = "0" if one["kind"] in ("polyak", "farthest") else "v"
    samples = [["x*", "0", least], ["x1", "g(x1)", "f(x1)"], ["mean", "a*b", "f(x7)"]]
    conditions = {
        name: row | {"at": ["x1", "mean"]} if row.get("equation") else row
        for name, row in one["conditions"].items()
    }
    return {
        "variables": variables,
        "functions": [one | {"samples": samples, "conditions": conditions}],
        "assumptions": {"start": {"terms": [["1", {"x1": "-2"}, {"x1": "-2"}], ["-4"]]}},
        "metric": {"least": [[["-2", {"f(x1)": "1", "v": "-1"}]]], "root": False},
    } | more


@cache
def certificates():
    paths = sorted(SAMPLES.glob("certificate-*.json"))
    files = [checker._in_format_2(json.loads(path.read_text())) for path in paths]
    files += map(certificate, functions())
    matrix = {"matrix": [[[["1", {"u1": "1"}]], [["-1", {"gk": "1"}, DISTANCE]]], [[["2"]]]]}
    goals = [[["1", {"x1": "1"}, {"x1": "1"}]], [["1", {"v": "1"}], ["3"]]]
    metric = {"least": goals, "root": True}
    files.append(certificate(function("f", "function", [matrix]), metric=metric))
    case = pep.Case.of(m.GradientDescent(), 1, over=classes.Quadratic(1, 0.1))
    files.append(Statement(case.formulate(), 12).data)
    return worded(files, checker.statement)


# ---- The tests -----------------------------------------------------------------------------------


def test_a_theorem_in_latex_is_the_checkers_statement():
    assert len(theorems()) > 100
    for file, text in theorems():
        assert of_latex(theorem_statement.statement(file)) == of_text(text)


@pytest.mark.parametrize(("k", "shift"), [("k", 0), ("N", 1), ("", 1)])
def test_the_names_in_a_proof_are_those_of_its_statement(k, shift):
    for file, _ in theorems()[::7]:
        speller = claim.Speller(file, k, shift)
        names = [f"{name}@{j}" for name in (*file["state"], *speller.entries) for j in (0, 1)]
        for name in ("x*", "f*0", "g*0", "0:x@1", *names):
            assert TheoremNames(file, k, shift)(name).text == speller.name(name)


def without_meaning(line, file):
    """The checker's line without its sentence on what samples are, which LaTeX words otherwise."""
    for one in file["functions"]:
        first = one["samples"][0]
        meaning = checker.KINDS[one["kind"]].format(first=first[0], least=first[2])
        line = line.removesuffix(f" {meaning}:")
    return line.replace("have these samples:", "have the samples")


def test_a_certificate_in_latex_has_each_line_of_the_checkers_statement_in_turn():
    assert len(certificates()) > 100
    for file, (lines, measure) in certificates():
        latex = of_latex(certificate_statement.statement(file, literal("1")))
        # The sentence on what samples are is all that LaTeX may add.
        pieces = [re.escape(of_text(without_meaning(line, file))) for line in lines]
        expected = "(Let.*?among)?".join([*pieces, f"Then{re.escape(of_text(measure))}<=1"])
        assert re.fullmatch(expected, latex), (lines, latex)


def test_a_certificate_by_formula_has_each_hypothesis_of_the_checkers_statement():
    iteration = Iteration(["x_{k+1} = x_{k}"], [], 1)
    named = [pair for pair in certificates() if certificate_by_formula.applies(pair[0])]
    assert len(named) > 50
    # The formula takes the place of the variables, of their definitions and of the samples.
    replaced = r"Take any |These are only names|Define$|Suppose that$|  \S+( =|:) "
    for file, (lines, _) in named:
        latex = of_latex(certificate_by_formula.statement(file, iteration, False, literal("1")))
        for line in lines:
            if not re.match(replaced, line):
                assert of_text(without_meaning(line, file).removeprefix("Suppose")) in latex


def test_the_meaning_of_samples_is_the_one_that_latex_rewords():
    """If this fails, carry the change over to `certificate_statement`, and then to these counts."""
    words = {kind: len(meaning.split()) for kind, meaning in checker.KINDS.items()}
    assert words == {
        "function": 14,
        "set": 18,
        "operator": 11,
        "map": 11,
        "minimised": 25,
        "polyak": 27,
        "farthest": 25,
    }


def phrases(source):
    """The strings of several words in this code, apart from docstrings and reasons to refuse."""
    waiting = [ast.parse(inspect.getsource(source))]
    while waiting:
        match node := waiting.pop():
            case ast.Expr(ast.Constant()) | ast.Call(ast.Name("require")):
                continue
            case ast.Assign([ast.Name("reason")]):
                continue
            case ast.Constant(str(text)) if len(re.findall("[A-Za-z]{2,}", text)) > 2:
                yield text
        waiting += ast.iter_child_nodes(node)


def test_these_files_bring_out_every_sentence_of_the_checkers():
    """So a new sentence in a checker fails here, until a file above shows that LaTeX has it too."""
    said = "\n".join(text for _, text in theorems())
    sentences = set(phrases(claim)) - claim.CONVEX - claim.SMOOTH  # these are names of properties
    assert [phrase for phrase in sentences if phrase not in said] == []
    said = "\n".join("\n".join([*lines, measure]) for _, (lines, measure) in certificates())
    wording = (
        checker.statement,
        checker.supposition,
        checker.spell_condition,
        checker._spell_conditions,
    )
    assert [phrase for part in wording for phrase in phrases(part) if phrase not in said] == []
