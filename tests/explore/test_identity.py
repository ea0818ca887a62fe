"""A stored or printed value belongs to exactly one question."""

import csv
import io
import json
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pytest
from common import compiled, heavy_ball

import methods as m
import pep
from pep import classes as c
from pep.explore.sweep import sweep as sweeping

SAMPLES = Path(__file__).parents[1] / "samples"


@pytest.fixture
def solves(monkeypatch):
    made, answer = [], sweeping.answer
    monkeypatch.setattr(sweeping, "answer", lambda *a, **k: made.append(1) or answer(*a, **k))
    return made


def descent(oracle, x, N):
    for _ in range(N):
        x = x - oracle.gradient(x)
        yield x


def gap_at(k):
    return lambda oracle, xs: oracle.gap(xs[k])


def test_an_edited_metric_is_computed_again(tmp_path, solves):
    ask = partial(pep.sweep, descent, 3, over=c.SmoothConvex(1), output=tmp_path / "store.json")
    values = [ask(metric=gap_at(k))[0].value for k in (1, 2, 1, 2)]
    assert values == pytest.approx([1 / 6, 0.1, 1 / 6, 0.1], rel=1e-6)
    assert len(solves) == 2


def test_other_edits_under_one_name(tmp_path, solves):
    def start(equal):
        return lambda o, xs: xs[0].square() == 1 if equal else xs[0].square() <= 1

    def closeness(oracle, xs):
        return 1 - xs[0].square()

    ask = partial(pep.sweep, descent, 1, output=tmp_path / "store.json")
    ends = [ask(over=c.SmoothConvex(1), start=start(e), metric=closeness)[0] for e in (False, True)]
    assert [end.value for end in ends] == pytest.approx([1, 0], abs=1e-6)
    for exact in (True, False):
        mine = dataclass(frozen=True)(type("Mine", (c.SmoothConvex,), {"exact": exact}))
        assert (ask(over=mine(1))[0].lower is not None) == exact
    assert len(solves) == 4


def test_a_search_tells_a_normalised_step_from_a_plain_one(tmp_path):
    def calling(name):
        def method(oracle, x, N):
            yield x - 0.5 * getattr(oracle, name)(x)

        return method

    for name in ("subgradient", "direction"):
        options = {"norms": "any", "projected": False, "output": tmp_path / "store.json"}
        (result,) = pep.sweep(calling(name), 1, **options)
        assert ("branch" in result.solver) == (name == "direction")


def test_an_old_digest_proves_nothing_and_its_record_stays(tmp_path):
    path = tmp_path / "store.json"
    old = pep.worst_case(descent, 2, over=c.SmoothConvex(1)).record() | {"fingerprint": "0" * 16}
    old |= {"value": 7.0, "lower": 7.0}
    path.write_text(json.dumps([old, old]))
    assert pep.sweep(descent, 2, over=c.SmoothConvex(1), output=path)[0].value == pytest.approx(0.1)
    assert json.loads(path.read_text())[:2] == [old, old]


def test_a_named_solver_is_used_although_the_value_is_stored(tmp_path, solves):
    for solver, used in ((None, "interior point"), ("SCS", "SCS"), (None, "SCS"), ("scs", "SCS")):
        (result,) = pep.sweep(m.Polyak(), 2, solver=solver, output=tmp_path / "store.json")
        assert result.solver == used
    assert len(solves) == 2


def test_evidence_is_refused_once_the_code_has_changed():
    step = [0.2]

    def method(oracle, x, N):
        yield x - step[0] * oracle.subgradient(x)

    (result,) = pep.sweep(method, 1)
    step[0] = 0.9
    with pytest.raises(pep.InputError, match="has changed"):
        result.certify()


@pytest.mark.parametrize(
    "edit",
    [
        *({"value": value} for value in (float("nan"), None, "0.7")),
        *({"lower": lower} for lower in (float("inf"), 5)),
        *({"assumes": None}, {"status": "fine"}, {"note": 3}, {"seconds": float("nan")}),
    ],
    ids=str,
)
def test_a_damaged_record_is_computed_again_and_the_others_stay(tmp_path, solves, edit):
    path, records = tmp_path / "store.json", json.loads((SAMPLES / "results-1.json").read_text())
    path.write_text(json.dumps([records[0] | edit, records[1], records[2] | edit]))
    results = pep.sweep(m.Polyak("1/k"), [1, 2], output=path)
    assert [r.value for r in results] == pytest.approx([r["value"] for r in records[:2]], rel=1e-6)
    assert len(solves) == 1
    assert len(json.loads(path.read_text(), parse_constant=pytest.fail)) == 3


def test_a_store_that_another_tool_wrote_again(tmp_path, solves):
    path, records = tmp_path / "store.json", json.loads((SAMPLES / "results-1.json").read_text())
    text = json.dumps(records, sort_keys=True, indent=4).replace(".0,", ",").replace(".0\n", "\n")
    path.write_text(text, encoding="utf-16", newline="\r\n")
    assert pep.sweep(m.Polyak("1/k"), [1, 2, 3], output=path)[2].value == records[2]["value"]
    assert not solves


def test_two_sweeps_share_a_store(tmp_path):
    path = tmp_path / "store.json"

    def meanwhile(done, total, text):
        if done == 1:
            pep.sweep(m.Greedy(), 1, output=path)

    pep.sweep(m.Polyak(), [1, 2], output=path, progress=meanwhile)
    assert sorted(r["method"] for r in json.loads(path.read_text())) == ["greedy", *["polyak"] * 2]


def test_a_design_shows_no_parameter_beside_other_steps(cli):
    run = cli("design subgradient -N 4 --steps 'a/(k+b)' --param a=1 --param b=2 --json")
    (record,) = json.loads(run.out)
    assert (record["params"], record["value"]) == ({}, pytest.approx(5**-0.5, rel=1e-4))
    assert "only gives the start" in run.err
    given = pep.worst_case(m.Subgradient("a/(k+b)"), 8, params={"a": 1, "b": 2})
    assert given.value == pytest.approx(0.3530567, rel=1e-6)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::pep.InputWarning")
@pytest.mark.parametrize(
    ("method", "options"),
    [
        (m.Subgradient("c/k", "b"), {"params": {"c": 1, "b": 0.1}}),
        (m.Subgradient(0.3, "b/k"), {"params": {"b": 0.1}, "tune": "momentum"}),
        (m.Subgradient("c/sqrt(N)"), {"anytime": True}),
    ],
)
def test_each_result_of_a_design_can_be_asked_again(method, options):
    for result in pep.design(method, 2, **options).results:
        again = pep.worst_case(result.case.method, result.N, params=result.params)
        assert (again.steps, again.value) == (result.steps, pytest.approx(result.value))


def test_a_formula_means_the_constants_of_the_class():
    method = type("Plain", (m.GradientDescent,), {})("R/B")
    result = pep.worst_case(method, 1, over=c.Lipschitz(4), R=2)
    assert result.steps == [0.5]


@pytest.mark.parametrize("form", ["json", "csv"])
def test_steps_that_were_saved_for_another_question(cli, form):
    options = "-R 10 --metric average --unconstrained"
    Path("saved").write_text(cli(f"design subgradient -N 2 {options} --{form}").out)
    assert not cli(f"bound subgradient --steps-file saved {options}").err
    run = cli("bound normalized-subgradient --steps-file saved")
    assert run.status == 0
    for words in ("R = 10 (now 1)", "metric = average", "unconstrained", "method = subgradient"):
        assert words in run.err


@pytest.mark.parametrize(
    ("line", "count", "words"),
    [
        ("bound subgradient --steps 0,5", 1, "decimal commas"),
        ("bound subgradient --steps 0,5,0,25", 1, "decimal commas"),
        ("bound subgradient -N 2 --momentum 0,9", 1, "decimal commas"),
        ("bound subgradient -N 1 --steps c --param c=0,5", 2, "decimal commas"),
        ("bound subgradient -N 1:2:10", 1, "you may mean 1:10:2"),
        ("bound subgradient -N 1 --steps c --param c=0.1:0.1:0.5", 1, "you may mean 0.1:0.5:0.1"),
        ("design subgradient -N 2 --steps 1/sqrt(n)", 1, "write N"),
        ("compare polyak greedy -N 1 -B 2", 2, "-B is ignored for greedy"),
        ("design subgradient -N 1 --jobs 2", 1, "jobs"),
    ],
)
def test_a_likely_slip_keeps_its_answer_and_warns(cli, line, count, words):
    run = cli(f"{line} --json")
    assert (run.status, len(json.loads(run.out))) == (0, count)
    assert run.err.count("warning: ") == 1
    assert words in run.err


@pytest.mark.parametrize("options", ["--steps 0.5,0.2", "--steps 1,2,1", "--steps 0 -N 1:5:2"])
def test_ordinary_input_gets_no_warning(cli, options):
    assert not cli(f"bound subgradient {options}").err


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_method_that_first_yields_its_start(jobs):
    def early(oracle, x, N):
        for _ in range(N):
            yield x
            x = x - 0.1 * oracle.subgradient(x)

    with pytest.warns(pep.InputWarning, match="first yields its start"):
        (result,) = pep.sweep(early, 2, jobs=jobs)
    assert result.value == pytest.approx(pep.worst_case(m.Subgradient(0.1), 1).value)


@pytest.mark.parametrize(
    ("methods", "labels"),
    [
        ([m.Subgradient(0.1), m.Subgradient(0.9)], ["(steps=0.1)", "(steps=0.9)"]),
        ([(m.Polyak(), {"R": 2}), m.Polyak()], ["(R=2)", "(R=1)"]),
        ([partial(heavy_ball, h=0.1), partial(heavy_ball, h=0.3)], ["(h=0.1)", "(h=0.3)"]),
        ([m.Polyak(lambda k, N: 1), m.Polyak(lambda k, N: 1 / k)], ["polyak", "polyak #2"]),
    ],
)
def test_methods_of_one_name_are_told_apart(methods, labels):
    results = pep.sweep(methods, [1, 2, 3])
    figure = results.plot()
    shown = [text.get_text() for text in figure.legends[0].get_texts()]
    assert [list(line.get_xdata()) for line in figure.axes[0].lines] == [[1, 2, 3]] * 2
    assert all(map(str.endswith, shown, labels))
    assert [row[0] for row in results.cells()[1::3]] == shown


def named(name, parameter):
    def method(oracle, x, N, **params):
        yield x - abs(params[parameter]) * oracle.subgradient(x)

    method.__name__ = name
    return pep.sweep(method, 1, params={parameter: -0.5})


@pytest.mark.parametrize("name", ["=1+1", "+A1", "-x", "@SUM(1)", "\t=1"])
@pytest.mark.parametrize("parameter", ["method", "value", "=c"])
def test_text_stays_text_in_csv(name, parameter):
    header, row = csv.reader(io.StringIO(named(name, parameter).to_csv()))
    assert len(set(header)) == len(header)
    assert row[:3] == ["'" + name, "1", "-0.5"]
    assert not header[2].startswith("=")


TEXTS = ["α", "[a_b]^2 & 5% #{x}~\\", "β₁−γ² ≤ ‖∇f‖", "Łojasiewicz–Kőnig é 步", "*a--b $x$"]


@pytest.mark.parametrize("text", TEXTS)
def test_latex_is_plain_ascii(text):
    latex = named(text, text).to_latex()
    assert latex.isascii()
    assert "\\\\\n[" not in latex
    assert (r"$\alpha$" in latex) == (text == "α")


def test_latex_compiles(tmp_path):
    results = pep.Results(named(text, text)[0] for text in TEXTS)
    results += pep.sweep(m.Polyak("1 − 1/(k+1)"), 1, norms="any", tol=0.1)
    page = rf"\documentclass{{article}}\begin{{document}}{results.to_latex()}\end{{document}}"
    compiled(page, tmp_path)
