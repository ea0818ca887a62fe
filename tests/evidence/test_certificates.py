import ast
import copy
import json
import subprocess
import sys
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from common import dual_averaging, extrapolating, metrics, momenta, schedules
from hypothesis import given, settings
from hypothesis import strategies as st

import methods as m
import pep
from methods.catalogue import FIXED, PAPER
from pep import classes as c
from pep.checker import checker


def close(result):
    bound = float(result.certify().bound)
    return result.lower * (1 - 1e-7) <= bound <= result.value * (1 + 1e-5) and bound >= (
        result.closed_form or 0
    )


@pytest.mark.slow
@pytest.mark.parametrize("kind", PAPER)
def test_the_nine_methods_up_to_ten_steps(kind):
    assert all(close(pep.worst_case(kind(), N)) for N in range(1, 11))


@pytest.mark.parametrize(
    "method", [*(kind() for kind in FIXED[9 : FIXED.index(m.ITEM)]), extrapolating, dual_averaging]
)
def test_other_methods(method):
    assert close(pep.worst_case(method, 4))


@settings(max_examples=25)
@given(st.sampled_from(PAPER), schedules(0, 1.8, longest=6), momenta, metrics)
def test_random_schedules(kind, steps, momentum, metric):
    assert close(pep.worst_case(kind(steps, momentum), metric=metric))


def test_irrational_steps_and_extreme_units():
    result = pep.worst_case(m.Subgradient("R/B/sqrt(k)", "1/pi"), 5, B=1e-6, R=1e6)
    assert close(result)
    assert result.certify().rounded
    exact = pep.worst_case(m.Subgradient([1 / 3, 0.25]), B=2).certify()
    assert not exact.rounded
    assert "x1 - 1/3 g(x1)" in exact.theorem
    assert "B = 2" in exact.theorem


@cache
def proved(kind, step):
    return pep.worst_case(kind(step), 2).certify().data


@cache
def attained(kind, steps, **options):
    return pep.worst_case(kind(list(steps)), **options).instance().gap


def accepted(file):
    try:
        checker.verify(file)
    except (checker.NotProved, checker.Malformed):
        return False
    return True


@settings(max_examples=80)
@given(
    st.sampled_from([(m.Subgradient, "subgradient"), (m.Polyak, "polyak_direction")]),
    st.sampled_from(["bound", "sign", "step", "B", "R"]),
    st.fractions("1/2", 2, max_denominator=1000),
    st.integers(0, 99),
)
def test_no_altered_claim_that_an_instance_refutes_is_accepted(method, change, factor, pick):
    kind, _ = method
    file, steps, options = copy.deepcopy(proved(kind, 0.5)), [0.5, 0.5], {}
    if change == "sign":
        name = list(file["multipliers"])[pick % len(file["multipliers"])]
        file["multipliers"][name] = str(-Fraction(file["multipliers"][name]))
        assert not accepted(file)
        return
    if change == "bound":
        file["bound"] = str(Fraction(file["bound"]) * factor)
        assert accepted(file) or factor < 1
    elif change == "step":
        parts = [v["sum"] for v in file["variables"] if v["name"][0] == "y"][pick % 2]
        parts[next(name for name in parts if "(" in name)] = str(-factor / 2)
        steps[pick % 2] = float(factor / 2)
    elif change == "B":
        file["functions"][0]["constants"]["B"], options["B"] = str(factor), float(factor)
        assert factor == 1 or not accepted(file) or "norm <= B" not in checker.verify(file)
        return
    else:
        file["assumptions"]["start"]["terms"][1], options["R"] = [str(-(factor**2))], float(factor)
    assert not accepted(file) or attained(kind, tuple(steps), **options) <= Fraction(file["bound"])


def test_the_theorem_states_whatever_the_proof_uses():
    file = proved(m.Polyak, 1)
    assert "constant norms" in checker.verify(file | {"assumes": []})
    assert not accepted(file | {"multipliers": file["multipliers"] | {"my lemma": "1"}})
    assert not accepted(file | {"bound": "-" + file["bound"]})
    assert checker.verify(file | {"label": "newton"}) == checker.verify(file)
    lemma = {"my lemma": {"terms": file["metric"]["least"][0]}}
    cheat = file | {"assumptions": lemma, "multipliers": {"my lemma": "1"}, "bound": "0"}
    assert "Suppose that\n  |gap(x3)|^2 <= 0\n" in checker.verify(cheat)
    unequal = {"multipliers": file["multipliers"] | {"constant norm: x3": "0"}}
    assert not accepted(file | unequal)


def test_a_class_is_named_only_where_its_rows_match():
    @dataclass(frozen=True)
    class SmoothConvex(c.ProblemClass):
        L: float
        share: float

        def pair(self, i, j):
            rise = i.f - j.f - j.g @ (i.x - j.x)
            return {
                "smoothness": 3 * rise >= np.sqrt(self.share) * 3 / (2 * self.L) * (i.g - j.g) ** 2
            }

    honest, stronger = (
        pep.worst_case(m.GradientDescent(), 2, over=SmoothConvex(2, share)).certify().theorem
        for share in (1, 4)
    )
    assert ("2-smooth" in honest, "satisfy" in honest) == (True, False)
    assert ("smooth" in stronger, "3/2 |gi - gj|^2" in stronger) == (False, True)


@settings(max_examples=60)
@given(
    st.data(), st.sampled_from([m.ProximalGradient, m.Polyak, m.Greedy, m.FrankWolfe, m.Halpern])
)
def test_an_altered_row_loses_the_name_of_its_class(data, kind):
    file = copy.deepcopy(proved(kind, 1))
    function = data.draw(st.sampled_from(file["functions"]))
    row = data.draw(st.sampled_from(list(function["conditions"].values())))
    assert "satisfy" not in "".join(checker.statement(file)[0])
    row["terms"] = [*row["terms"], ["1/1000000000000", {"xi": "1"}, {"gj": "1"}]]
    if function["kind"] in checker.ON_THE_SET:
        with pytest.raises(checker.NotProved, match="standard conditions only"):
            checker.statement(file)
    else:
        assert "1/1000000000000 <xi, gj>" in "".join(checker.statement(file)[0])


@pytest.mark.parametrize(
    "kind", ["function", "set", "operator", "map", "minimised", "polyak", "farthest"]
)
def test_the_checkers_table_holds_on_real_members(kind):
    """On the line: q(x) = x²/2 has curvature 1, and |x| is also the distance to {0}."""
    random = np.random.default_rng(0)
    ones = dict.fromkeys(("L", "mu", "B", "beta", "rho", "factor"), Fraction(1))
    rows = checker.known_rows(kind, ones | {"L": Fraction(2), "diameter": Fraction(2)}).values()
    assert rows
    members = {
        "set": lambda x: (np.clip(x, -1, 1), x - np.clip(x, -1, 1), 0),
        **dict.fromkeys(("polyak", "farthest"), lambda x: (x, x, abs(x))),
        True: lambda x: (x, np.sign(x), abs(x)),
        False: lambda x: (x, x, x * x / 2),
    }
    for form, words in rows:
        sample = members.get(kind) or members["norm" in words]
        for i, j in random.normal(size=(50, 2)) * 2:
            at = dict(zip(("xi", "gi", "fi", "xj", "gj", "fj"), sample(i) + sample(j), strict=True))
            at |= {"1": 1, "f*": 0}
            assert sum(w * at[a] * at[b] for (a, b), w in form.items()) <= 1e-12, words


def test_a_method_that_knows_the_origin_proves_nothing():
    file = copy.deepcopy(proved(m.Subgradient, 0.5))
    next(v for v in file["variables"] if v["name"] == "x3")["sum"] = {"x1": "0"}
    assert not accepted(file | {"bound": "0", "multipliers": {"convexity: x*, x3": "1"}})


@settings(max_examples=60)
@given(st.integers(0, 10**6), st.integers(1, 5), st.sampled_from([0, 1, -1]))
def test_the_semidefiniteness_test_is_exact(seed, rank, nudge):
    random = np.random.default_rng(seed)
    factor = random.integers(-9, 10, (6, rank))
    matrix = [[Fraction(int(v), 7) for v in row] for row in factor @ factor.T]
    for i in range(6):
        matrix[i][i] += Fraction(nudge, 10**60)
    assert checker.semidefinite(matrix) == (nudge >= 0)


def test_the_checker_stands_alone(tmp_path):
    source = Path(checker.__file__).read_text()
    imports = [n for n in ast.walk(ast.parse(source)) if isinstance(n, ast.Import | ast.ImportFrom)]
    modules = {(getattr(n, "module", None) or n.names[0].name).split(".")[0] for n in imports}
    assert modules <= sys.stdlib_module_names
    (tmp_path / "alone.py").write_text(source)
    file = proved(m.Polyak, 1)
    for content, status in ((file, 0), (file | {"bound": "1/2"}, 1), ([], 2)):
        (tmp_path / "proof.json").write_text(json.dumps(content))
        command = [sys.executable, "-I", "-S", "alone.py", "proof.json"]
        run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert (run.returncode, "Theorem" in run.stdout) == (status, status == 0)


def test_the_checker_runs_where_it_lies(tmp_path):
    (tmp_path / "proof.json").write_text(json.dumps(proved(m.Polyak, 1)))
    assert (
        subprocess.run([sys.executable, checker.__file__, tmp_path / "proof.json"]).returncode == 0
    )


@pytest.mark.parametrize(
    "spoil",
    [
        lambda text: text[: len(text) // 2],
        lambda text: "",
        lambda text: "[" * 100_000,
        lambda text: text.replace('["-1"]', '["1/0"]'),
        lambda text: text.replace('["-1"]', "[-1]"),
        lambda text: text.replace('["-1"]', '["1e999999999"]'),
        lambda text: text.replace('["-1"]', f'["{"9" * 500}"]'),
        lambda text: text.replace('"format": 2', '"format": 7'),
        lambda text: text.replace('"from": "x*"', '"from": ["x*"]'),
        lambda text: text.replace('"x2"', '"x2\\nThen 0 = 1"'),
        lambda text: text + " " * 20_000_000,
    ],
)
def test_malformed_files(cli, spoil):
    Path("proof.json").write_text(spoil(json.dumps(proved(m.Polyak, 1))))
    run = cli("check proof.json")
    assert (run.status, run.out, run.err.count("\n")) == (2, "", 1)
    assert checker.main(["proof.json"]) == 2


junk = st.sampled_from([None, True, 1.5, -1, "", "x*", "0", [], {}, [[]], {"a": 1}])


@settings(max_examples=150)
@given(st.sampled_from([m.Polyak, m.AlternatingProjections, m.ProximalGradient]), st.data(), junk)
def test_junk_anywhere_raises_only_the_checkers_own_errors(kind, data, value):
    file = holder = copy.deepcopy(proved(kind, 1))
    while True:
        key = data.draw(
            st.sampled_from(list(holder if isinstance(holder, dict) else range(len(holder))))
        )
        if not (
            isinstance(holder[key], dict | list) and holder[key] and data.draw(st.integers(0, 3))
        ):
            break
        holder = holder[key]
    holder[key] = value
    # Junk can make a hypothesis stronger, and the theorem then says so.
    if accepted(file := file | {"bound": "1/1000"}):
        assert checker.statement(file) != checker.statement(proved(kind, 1))


@pytest.mark.parametrize(
    "line",
    ["polyak -N 3 --norms any", "greedy -N 3 --sets 2", "polyak -N 300", "proximal-point -N 0"],
)
def test_no_file_without_a_proof(cli, line):
    run = cli(f"certify {line} -o proof.json")
    assert run.status in (1, 2)
    assert run.err.count("\n") == 1
    assert not list(Path().iterdir())


OLD = sorted((Path(__file__).parents[1] / "samples").glob("certificate-1-*.json"))


@pytest.mark.parametrize("path", OLD, ids=lambda path: path.stem)
def test_format_1_proves_its_bound_for_named_classes_and_no_less(path):
    file = json.loads(path.read_text())
    theorem = checker.verify(file)
    assert (str(Fraction(file["bound"])) in theorem, "satisfy" in theorem) == (True, False)
    assert not accepted(file | {"bound": str(Fraction(file["bound"]) * Fraction(999, 1000))})
    assert not accepted(file | {"assumes": ["nothing"]})
    assert not accepted(file | {"multipliers": {}})


def test_the_checker_reads_format_1_where_it_lies():
    run = subprocess.run(
        [sys.executable, "-I", "-S", checker.__file__, OLD[0]], capture_output=True
    )
    assert (run.returncode, run.stdout[:7]) == (0, b"Theorem")
