"""Files whose arithmetic is right, and whose words would be false if they were taken on trust."""

import copy
import json
from fractions import Fraction
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from common import compiled

import methods as m
import pep
from pep.checker import checker, induction
from pep.classes import Cocoercive, SmoothStronglyConvex

SAMPLES = Path(__file__).parents[1] / "samples"
DX, DG = {"xi": "1", "xj": "-1"}, {"gi": "1", "gj": "-1"}
CONVEX = {"terms": [["1", {"gj": "1"}, DX], ["1", {"fj": "1", "fi": "-1"}]]}
SMOOTH = {"terms": [*CONVEX["terms"], ["1/2", DG, DG]]}
CONVEX_SET = {"terms": [["1", {"gj": "1"}, DX]]}
DIAMETER = {"terms": [["1", DX, DX], ["-4"]]}


def square(parts):
    return ["1", parts, parts]


def function(name, kind, conditions, **constants):
    return {"name": name, "kind": kind, "constants": constants, "conditions": conditions}


def standing_still(functions, probes, terms, multipliers=None, **more):
    """A theorem that the metric is at most 0, for a method that never moves."""
    return {
        "format": 1,
        "kind": "theorem",
        "functions": functions,
        "state": ["x"],
        "inside": {str(n): ["x"] for n, f in enumerate(functions) if f["kind"] == "set"},
        "step": [],
        "next": ["x"],
        "start": {"probes": [], "terms": [square({"x@0": "1", "x*": "-1"}), ["-1"]]},
        "metric": {"probes": probes, "terms": terms},
        "depth": 0,
        "lag": 0,
        "potential": [],
        "factor": "1",
        "weight": "1",
        "bound": "0",
        "multipliers": {"start": {}, "step": {}, "end": multipliers or {}},
    } | more


def call(name, what, of, at):
    return {"name": name, "call": what, "of": of, "at": at}


@cache
def _made(what):
    return {
        "descent": lambda: pep.prove(m.GradientDescent()),
        "rate": lambda: pep.prove(m.GradientDescent(), L=3, mu=2, metric="distance"),
        "certificate": lambda: pep.worst_case(m.Subgradient(0.5), 1).certify(),
        "instance": lambda: pep.worst_case(m.GradientDescent(), 2).instance(),
        "sum": lambda: pep.worst_case(m.ProximalGradient(), 1).instance(),
        "map": lambda: pep.worst_case(m.Halpern(), 2).instance(),
        "pieces": lambda: pep.worst_case(m.Subgradient(), 1).instance(),
    }[what]().data


def made(what):
    return json.loads(json.dumps(_made(what)))


def verdict(data, tmp_path):
    """The message if the file passes, and else None."""
    (tmp_path / "file.json").write_text(json.dumps(data))
    try:
        found = pep.check(tmp_path / "file.json")
    except pep.InputError:
        return None
    return found.message if found else None


def objects_in(entry):
    """The objects whose keys the format fixes."""
    for key, value in entry.items() if isinstance(entry, dict) else enumerate(entry):
        if isinstance(value, dict | list) and key != "formulas":
            yield from objects_in(value)
    if isinstance(entry, dict) and entry.keys() & {"name", "terms", "kind", "least", "normal"}:
        yield entry


@pytest.mark.parametrize("path", sorted(SAMPLES.glob("[cit]*.json")), ids=lambda path: path.name)
def test_no_object_takes_a_further_key(path, tmp_path):
    data = json.loads(path.read_text())
    shapes = {tuple(entry): entry for entry in objects_in(data)}
    assert len(shapes) >= 3
    for entry in shapes.values():
        entry["note"] = "steps of 100"
        assert not verdict(data, tmp_path), entry
        del entry["note"]
    assert verdict(data, tmp_path)


@pytest.mark.parametrize("what", ["descent", "certificate", "instance"])
def test_a_key_that_stands_twice_is_refused(what, tmp_path):
    (tmp_path / "file.json").write_text('{"bound": "0", "gap": 9, ' + json.dumps(made(what))[1:])
    with pytest.raises(pep.InputError, match="twice"):
        pep.check(tmp_path / "file.json")


def test_an_entry_is_a_sum_or_a_call():
    file = made("descent")
    move = file["step"][-1]["sum"]
    move["h"] = str(100 * Fraction(move.pop("g")))
    file["step"].insert(-1, {"name": "h", "sum": {"g": "1/100"}})
    assert "h[k] = 1/100 f'(x[k])" in induction.verify(file)
    file["step"][-2] |= call("h", "gradient", 0, "x")
    with pytest.raises(checker.Malformed, match="unexpected key"):
        induction.verify(file)


@pytest.mark.parametrize(
    ("terms", "printed"),
    [
        ([["2", {"v@0": "-1"}], ["2", {"f*0": "1"}]], "2 (-f(x[N+1])) + 2 f(x*) <= 0"),
        (
            [["1", {"f*0": "2"}], ["1", {"v@0": "-2"}, {"1": "1"}]],
            "2 f(x*) + (-2 f(x[N+1])) (1) <=",
        ),
    ],
)
def test_a_negative_factor_keeps_its_brackets(terms, printed):
    probes = [call("g", "gradient", 0, "x"), call("v", "value", 0, "x")]
    f = function("f", "function", {"c": CONVEX})
    assert printed in induction.verify(standing_still([f], probes, terms, {"c: g@0, x*": "2"}))


def test_a_minimiser_on_a_set_may_have_any_gradient():
    """f(x) = 5x on [0, 1] is smooth, and its gradient is 5 everywhere."""
    X = function("X", "set", {"p": CONVEX_SET})
    f = function("f", "minimised", {"c": CONVEX, "s": SMOOTH})
    terms = [square({"g@0": "1"}), ["-1", {"x@0": "1", "x*": "-1"}, {"g@0": "1"}]]
    weights = {"s: g@0, x*": "1", "s: x*, g@0": "1"}
    file = standing_still([f, X], [call("g", "gradient", 0, "x")], terms, weights)
    with pytest.raises(checker.NotProved, match="standard conditions"):
        induction.verify(file)
    file = made("certificate")
    file["functions"][0]["conditions"]["smoothness"] = SMOOTH
    with pytest.raises(checker.NotProved, match="standard conditions"):
        checker.verify(file)


def test_the_zero_at_the_solution_is_not_the_oracles_subgradient():
    """At the minimiser of |x| the oracle may well answer 1."""
    file = standing_still([function("f", "function", {"c": CONVEX})], [], [square({"g*0": "1"})])
    with pytest.raises(checker.Malformed, match="not its own"):
        induction.verify(file)


def test_only_a_convex_set_holds_a_midpoint():
    probes = [call("u", "vertex", 1, "x"), {"name": "y", "sum": {"x": "1/2", "u": "1/2"}}]
    probes += [call("g", "gradient", 0, "y"), call("v", "value", 0, "y")]

    def on(conditions):
        functions = [function("f", "minimised", {"c": CONVEX})]
        functions += [function("X", "set", conditions, diameter="2")]
        terms = [["1", {"f*0": "1", "v@0": "-1"}]]
        return induction.verify(standing_still(functions, probes, terms, {"c: g@0, x*": "1"}))

    assert "X is a closed convex set and has diameter" in on({"p": CONVEX_SET, "d": DIAMETER})
    with pytest.raises(checker.NotProved, match="outside the set"):
        on({"d": DIAMETER})


def test_a_tie_is_broken_in_any_way_or_the_theorem_says_otherwise():
    apart = [square({"u@0": "1", "v@0": "-1"})]
    X = function("X", "set", {"p": CONVEX_SET})
    vertices = [call(name, "vertex", 0, "x") for name in "uv"]
    with pytest.raises(checker.NotProved):
        induction.verify(standing_still([X], vertices, apart))
    proxes = [call(name, "prox", 0, "x") | {"step": "1"} for name in "uv"]
    assert "the same" not in induction.verify(standing_still([X], proxes, apart))
    for unknown in (function("X", "set", {}), function("f", "function", {})):
        assert "always takes the same" in induction.verify(standing_still([unknown], proxes, apart))


@pytest.mark.parametrize(
    ("what", "change"),
    [
        ("rate", lambda file: file["metric"].update(root=False)),
        ("descent", lambda file: file["metric"].update(root=True)),
        ("rate", lambda file: file.update(params={"h": "5, and f need not be convex"})),
        ("rate", lambda file: file.update(params={"f need not be convex, and h": 5})),
        ("rate", lambda file: file.update(assumes=["nothing at all"])),
        ("rate", lambda file: file.update(weight=[["1"], ["0", "1"]])),
        ("rate", lambda file: file.update(weight="-1")),
        ("rate", lambda file: file.update(lag=False)),
    ],
)
def test_what_a_theorem_reports_is_checked(what, change):
    file = made(what)
    change(file)
    with pytest.raises(pep.InputError, match="no theorem"):
        pep.Theorem(file)


def test_a_theorem_does_not_follow_its_data_once_it_is_checked():
    theorem = pep.Theorem(made("rate"))
    before = repr(theorem), theorem.bound(3), theorem.proof()
    theorem.data["factor"] = "1/1000"
    assert (repr(theorem), theorem.bound(3), theorem.proof()) == before


def test_upper_bounds_are_rounded_up(cli):
    theorem = pep.Theorem(made("rate"))
    assert "1 * 0.3333334^N" in theorem.summary()
    assert Fraction(1, 3) <= Fraction(theorem.rate) < Fraction(1, 3) + 1e-16
    for N in (0, 1, 7, 600, 700, 10**18):
        assert theorem.bound(N) > 0
        assert N > 700 or theorem.bound(N) >= Fraction(1, 3) ** N
    table = cli("prove gradient-descent -L 3 --mu 2 --metric distance --steps h --param h=1/3,0.3")
    assert [line.split()[1] for line in table.out.splitlines()[1:]] == ["0.3333334", "0.4"]
    file = made("certificate") | {"bound": "7/9"}
    assert "7/9 (about 0.777777778)" in checker.verify(file)
    assert "4/3 (about 1.33333334)" in checker.verify(file | {"bound": "4/3"})


@pytest.mark.parametrize("name", ["xk", "xi", "gj", "fh", "x1", "x_1", "mean"])
def test_latex_keeps_the_index_of_any_name(name, tmp_path):
    file = json.loads(
        json.dumps(made("descent")).replace('"x"', f'"{name}"').replace("x@", f"{name}@")
    )
    latex = pep.Theorem(file).latex()
    step = latex.split("let\n\\begin{gather*}")[1].split("\\end{gather*}")[0]
    assert (step.count("_{k+1}"), step.count("_{k}")) == (1, 2)
    compiled(latex, tmp_path)


def test_a_theorem_on_a_step_that_divides_says_what_it_assumes(tmp_path):
    @pep.recurrence
    def polyak(oracle, k, x, previous):
        return x - oracle.polyak_direction(x) / (k + 1) + (k - 1) / (k + 1) * (x - previous), x

    theorem = pep.prove(polyak)
    for text in (theorem.latex(), verdict(theorem.data, tmp_path), repr(theorem)):
        assert "those of the method only under constant norms" in text


def test_a_polyak_theorem_names_its_step_without_any_remark():
    file = json.loads((SAMPLES / "theorem-1-polyak.json").read_text())
    assert "in place of B^2, which is the same only under constant norms" in induction.verify(file)


@pytest.mark.parametrize(
    ("name", "printed"),
    [
        ("a)", '"a)"'),
        ("a*b", '"a*b"'),
        ("sqrt(x1)", '"sqrt(x1)"'),
        ("f(x9)", "only names, whatever they look like: f(x9)"),
    ],
)
def test_a_name_cannot_pose_as_a_formula(name, printed):
    file = json.loads(json.dumps(made("certificate")).replace("f(x2)", name))
    assert printed in checker.verify(file)


def with_formulas(data):
    """As the values require them."""
    members = pep.Instance(data | {"formulas": [None] * len(data["classes"])})._problem.members
    formulas = [member and vars(member) for member in members]
    return json.loads(json.dumps(data | {"formulas": formulas}, default=np.ndarray.tolist))


def is_position(name):
    return name[0] in "xyT"


def enlarged(data, factor):
    """The same run from further away, with its larger gap as the claim."""
    power = {True: 1, False: 2}
    values = {
        k: factor ** power[isinstance(v, list)] * np.array(v) for k, v in data["values"].items()
    }
    gap = data["gap"] * factor ** power[data["statement"]["metric"]["root"]]
    return data | {"values": {k: v.tolist() for k, v in values.items()}, "gap": gap}


def shifted(data, distance):
    """In a further coordinate."""
    values = {
        name: [*value, distance * is_position(name)] if isinstance(value, list) else value
        for name, value in data["values"].items()
    }
    return data | {"values": values}


@pytest.mark.parametrize("what", ["instance", "sum", "map"])
@pytest.mark.parametrize("factor", [1.001, 10])
def test_no_distance_from_the_origin_hides_a_far_start(what, factor, tmp_path):
    assert verdict(with_formulas(shifted(made(what), 1e4)), tmp_path)
    for distance in np.logspace(6, 16, 11):
        assert not verdict(with_formulas(shifted(enlarged(made(what), factor), distance)), tmp_path)


@pytest.mark.parametrize("size", np.logspace(4, 16, 7))
def test_no_large_value_or_tilt_hides_a_violated_condition(size, tmp_path):
    data = made("sum") | {"classes": [None, None], "formulas": [None, None], "steps": None}
    data["values"]["f0(x2)"] += 0.01
    data["gap"] += 0.005
    raised, tilted = copy.deepcopy(data), shifted(data, 0.0)
    for name in data["values"]:
        sign = 1 if name[1] == "0" else -1
        if name[0] == "f":
            raised["values"][name] += sign * size
        if name[0] == "g":
            tilted["values"][name][-1] = sign * size
    tilted["values"]["y1"][-1] = -size
    assert not verdict(raised, tmp_path)
    assert not verdict(tilted, tmp_path)


@pytest.mark.parametrize("at", [[], ["x*"], ["x*", "x1", "x2"]])
def test_a_class_is_tested_at_all_samples(at, tmp_path):
    data = made("instance") | {"classes": [None], "formulas": [None], "gap": 100}
    data["values"]["f(x3)"] = 100
    data["statement"]["functions"][0]["conditions"]["smoothness"]["at"] = at
    assert not verdict(data, tmp_path)


def test_a_class_is_named_only_if_its_rows_interpolate(tmp_path):
    """Samples can be monotone and 1-Lipschitz where no operator is both."""
    data = (
        pep.worst_case(m.GradientDescent(1), 1, over=Cocoercive(1), metric="gradient")
        .instance()
        .data
    )
    assert "A is 1-cocoercive" in verdict(data, tmp_path)
    data = copy.deepcopy(data)
    data["statement"]["functions"][0] |= {
        "constants": {"L": "1"},
        "conditions": {
            "monotone": {"terms": [["-1", DG, DX]]},
            "Lipschitz": {"terms": [square(DG), ["-1", DX, DX]]},
        },
    }
    message = verdict(data | {"classes": [None]}, tmp_path)
    assert "Let A have these samples" in message
    assert "monotone" not in message


def test_a_far_point_makes_no_other_run_that_of_the_method(tmp_path):
    data = made("instance")
    data["statement"]["variables"].append({"name": "far", "is": "vector"})
    data["values"]["far"] = [1e12] * len(data["values"]["x1"])
    assert verdict(data, tmp_path)
    assert not verdict(data | {"solution": "far", "steps": [1.5, 1.5]}, tmp_path)


def test_the_verdict_gives_the_constants_that_the_method_read(tmp_path):
    data = pep.worst_case(m.TripleMomentum(), 2, over=SmoothStronglyConvex(2, 1)).instance().data
    assert verdict(data, tmp_path).endswith("given mu = 1 and L = 2")


def test_a_rule_is_shown_whole_and_takes_no_other_parameters(tmp_path):
    rule = {"steps": "h + 0*gap", "momentum": "0.5", "params": {"h": made("pieces")["steps"][0]}}
    data = made("pieces") | {"steps": None, "rule": rule}
    assert "the steps h + 0*gap and the momentum 0.5) at h = 0.7" in verdict(data, tmp_path)
    rule["params"]["f is smooth and B"] = 1
    assert not verdict(data, tmp_path)


def by_hand(method, steps, function, values, definitions, metric, gap):
    """An instance with one function, on the line, whose start is within 1 of x* = 0."""
    names = [name for name in values if name not in definitions]
    sorts = {name: "vector" if isinstance(values[name], list) else "number" for name in names}
    variables = [{"name": name, "is": sort} for name, sort in sorts.items()]
    variables += [{"name": name, "sum": parts} for name, parts in definitions.items()]
    statement = {
        "variables": variables,
        "functions": [function],
        "assumptions": {"start": {"terms": [square({"x1": "1", "x*": "-1"}), ["-1"]]}},
        "metric": {"least": [metric], "root": False},
    }
    header = {"method": method, "N": 1, "steps": steps, "momentum": None, "gap": gap}
    more = {"statement": statement, "values": values, "classes": [None], "formulas": [None]}
    return made("instance") | header | more | {"iterates": ["x1", "x2"]}


SAMPLES_OF_F = [["x*", "0", "f(x*)"], ["x1", "g1", "f(x1)"], ["x2", "g2", "f(x2)"]]
RISE = [["1", {"f(x2)": "1", "f(x1)": "-1"}]]


def test_a_run_that_rounding_decides_is_ascribed_to_no_method(tmp_path):
    """A Polyak step never leads away from x*, unless it divides by a slope that is only noise."""
    f = function("f", "function", {"c": CONVEX}) | {"samples": SAMPLES_OF_F}
    tiny = 2.0**-38
    values = {"x*": [0], "x1": [1], "g1": [-tiny], "x2": [17], "g2": [1]}
    values |= {"f(x*)": 64, "f(x1)": 64 + 16 * tiny, "f(x2)": 79}
    moved = {"x2": {"x1": "1", "g1": str(-(2**42))}}
    message = verdict(by_hand("polyak", [1], f, values, moved, RISE, 14), tmp_path)
    assert message.endswith("too rough to ascribe this to a method")


def test_a_stationary_point_is_not_taken_for_a_prox_or_a_minimiser(tmp_path):
    """On f(x) = -x²/2."""
    bent = {"gi": "1", "gj": "-1", "xi": "1", "xj": "-1"}
    smooth = {"terms": [*CONVEX["terms"], ["-1/2", DX, DX], ["1/4", bent, bent]]}
    f = function("f", "function", {"s": smooth}, L="1") | {"samples": SAMPLES_OF_F}

    def run(method, step, x2):
        values = {"x*": [0], "x1": [1], "g1": [-1], "x2": [x2], "g2": [-x2]}
        values |= {"f(x*)": 0, "f(x1)": -0.5, "f(x2)": -x2 * x2 / 2}
        return verdict(by_hand(method, [step], f, values, {}, RISE, -9), tmp_path)

    assert "those of proximal-point" in run("proximal-point", 0.5, 2)
    assert "those of" not in run("proximal-point", 3, -0.5)
    assert run("polyak", 1, 0.5).endswith("given 0 as the least value")


@pytest.mark.parametrize("power", [-330, 0, 330])
def test_no_spelling_of_a_row_switches_its_test_off(power, tmp_path):
    data = made("map") | {"steps": None}
    row = data["statement"]["functions"][0]["conditions"]["continuity"]
    for term in row["terms"]:
        term[0] = str(Fraction(term[0]) * Fraction(10) ** power)
        for side in (1, 2):
            scale = Fraction(10) ** (-power // 3)
            term[side] = {name: str(Fraction(w) * scale) for name, w in term[side].items()}
    data["values"]["T(x3)"][0] += 1000
    assert not verdict(data | {"gap": 900}, tmp_path)


def test_a_far_first_sample_hides_no_violation_between_the_others(tmp_path):
    row = {"terms": [square({"g": "1"}), ["-1", {"x": "1"}, {"x": "1"}]], "combinations": True}
    samples = [["far", "0", "0"], ["x*", "0", "0"], ["x1", "x2", "0"]]
    A = function("A", "operator", {"n": row}) | {"samples": samples}
    for far, image, passes in ((10, 0, True), (1e7, 100, False)):
        values = {"far": [far], "x*": [0], "x1": [1], "x2": [image]}
        data = by_hand("mine", None, A, values, {}, [square({"x2": "1"})], 0)
        assert bool(verdict(data, tmp_path)) == passes


def test_the_replay_is_as_fine_as_a_tiny_claim(tmp_path):
    data = pep.worst_case(m.GradientDescent(), 12, mu=0.9, metric="distance").instance().data
    assert data["gap"] == pytest.approx(1e-12, rel=1e-3)
    assert "those of gradient-descent" in verdict(data, tmp_path)
    assert not verdict(data | {"steps": [1 - 5e-8] + [1] * 11}, tmp_path)


def test_the_metric_is_printed_exactly(tmp_path):
    """In floating point these three terms add up to noise."""
    values = {"x*": [2.0**31 + 1], "x1": [2.0**31 + 2], "x2": [0]}
    terms = [square({"x1": "1"}), ["-2", {"x1": "1"}, {"x*": "1"}], square({"x*": "1"})]
    T = function("T", "map", {}) | {"samples": [["x*", "x*", "0"]]}
    assert " is 1, which" in verdict(by_hand("mine", None, T, values, {}, terms, -1e30), tmp_path)


def test_a_number_beyond_floating_point_is_no_crash(tmp_path):
    data = made("instance")
    data["statement"]["assumptions"]["start"]["terms"][1] = ["-" + "9" * 350]
    assert not verdict(data, tmp_path)
    assert "0" * 350 in pep.Theorem(made("rate") | {"bound": "1" + "0" * 350}).latex()


def test_the_proof_of_a_theorem_cannot_mistake_one_function_for_another():
    f, h = (function(name, "function", {"c": CONVEX}) for name in ("f0", "f1"))
    with pytest.raises(checker.Malformed, match="named twice"):
        induction.verify(standing_still([f, h], [], [["-1"]]))
    with pytest.raises(checker.Malformed, match="name is invalid"):
        induction.verify(standing_still([f | {"name": "xbar"}], [], [["-1"]]))


@pytest.mark.parametrize(("momentum", "N"), [(1e18, 2), (2, 60)])
def test_momentum_cannot_make_a_gap_out_of_the_rounding_of_one_step(momentum, N, tmp_path):
    """1 - 6e-17 is rounded to 1 - 1.1e-16, so the stored gap is nearly twice the true one."""
    line = {"x1": [1], "solution": [0], "slopes": [[1], [-1]], "intercepts": [0, 0]}
    run = {"N": N, "program": [], "iterates": ["x1"] * (N + 1), "halfspaces": [], "gap": 0}
    steps = {"steps": [6e-17] + [0] * (N - 1), "momentum": [momentum] * N}
    assert verdict(made("pieces") | line | run | steps | {"momentum": [0.5] * N}, tmp_path)
    assert not verdict(made("pieces") | line | run | steps, tmp_path)


def test_the_verdict_says_if_the_run_leaves_its_set(tmp_path):
    line = {"x1": [1], "solution": [0], "slopes": [[1]], "intercepts": [0], "gap": -9}
    data = made("pieces") | line | {"halfspaces": [{"normal": [-1], "offset": 0}], "steps": [3]}
    assert verdict(data, tmp_path).endswith("on a convex set")
    assert verdict(data | {"method": "gradient-descent"}, tmp_path).endswith("the run leaves")


def test_a_question_far_from_every_sample_is_not_answered_by_the_nearest(tmp_path):
    """A far sample and a huge bound would make the points 1 and 1.5 look alike."""
    samples = [["x*", "0", "0"], ["p", "q", "0"], ["far", "0", "0"]]
    A = function("A", "operator", {}) | {"samples": samples}
    values = {"x*": [0], "x1": [1], "x2": [-2], "p": [1.5], "q": [1.5], "far": [1e12], "d": [1]}
    data = by_hand("gradient-descent", [2], A, values, {"d": {"x1": "1", "x*": "-1"}}, [["1"]], 0)
    data["statement"]["assumptions"] = {
        "start": {"terms": [square({"d": "1"}), ["-1"]]},
        "far": {"terms": [square({"far": "1", "x1": "-1"}), [str(-(10**24))]]},
    }
    assert "those of" not in (verdict(data, tmp_path) or "")


def test_steps_are_shown_with_all_their_digits(tmp_path):
    data = pep.worst_case(m.GradientDescent(1.0000004), 1).instance().data
    assert "(with steps 1.0000004)" in verdict(data, tmp_path)


def test_a_parameter_may_have_the_name_of_an_argument(tmp_path):
    rule = {"steps": "x", "params": {"x": made("pieces")["steps"][0]}}
    assert "at x = 0.7" in verdict(made("pieces") | {"steps": None, "rule": rule}, tmp_path)


@pytest.mark.parametrize("bound", ["0", "123457/1000000"])
def test_latex_moves_no_constant_past_a_factor(bound):
    X = function("X", "set", {"p": CONVEX_SET})
    terms = [square({"x@0": "1", "x*": "-1"}), ["-1"]]
    file = standing_still([X], [], terms, factor="1/2", bound=bound)
    file["functions"][0] = function(
        "X", "set", {"d": {"terms": [square(DX), ["-1"]]}}, diameter="1"
    )
    file["multipliers"]["end"] = {"d: x@0, x*": "1"}
    theorem = pep.Theorem(file).latex().split(r"\end{theorem}")[0]
    assert r"- 1 \le" in theorem.split("Then")[1]
