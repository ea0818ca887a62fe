"""Proofs and tables for a paper: they say what was proved, and they compile."""

import json
import re
from fractions import Fraction
from importlib import import_module
from pathlib import Path

import pytest
from common import compiled
from pepit_examples import PARAMETERS
from pepit_questions.asking import QUESTIONS

import methods as m
import pep
from pep.checker import checker
from pep.classes import Quadratic, SmoothConvex, SmoothStronglyConvex
from pep.evidence.certificates.shortening import shortened
from pep.evidence.typeset.certificate_statement import shown_bound, shown_root
from pep.evidence.typeset.forms import Scribe, read_form
from pep.evidence.typeset.iteration import iteration_of
from pep.evidence.typeset.names import indexed, variable
from pep.evidence.typeset.numerals import Numerals
from pep.latex.expressions import of_formula
from pep.schedules.formula import Formula

SAMPLES = Path(__file__).parents[1] / "samples"


def heavy_ball(oracle, x, N, beta=0.5):
    previous = x
    for _ in range(N):
        x, previous = x - 0.25 * oracle.gradient(x) + beta * (x - previous), x
        yield x


def alternating_steps(oracle, x, N):
    for k in range(N):
        x = x - (0.5 + k % 2) * oracle.gradient(x)
        yield x


@pep.recurrence
def nesterov(oracle, k, x, previous):
    y = x + (k - 1) / (k + 2) * (x - previous)
    return y - oracle.gradient(y) / oracle.L, x


def iteration(method, N, **options):
    case = pep.Case.of(method, N, **options)
    return iteration_of(case, case.formulate())


@pytest.mark.parametrize(
    ("method", "options", "equations", "where"),
    [
        (
            m.Subgradient("c/sqrt(k)"),
            {"params": {"c": 0.3}},
            [r"x_{k+1} = \Pi_{X}(x_{k} - h_{k}\,g(x_{k}))"],
            [r"h_k = \frac{c}{\sqrt{k}}", "c = 0.3"],
        ),
        (
            m.Subgradient(0.5),
            {"projected": False},
            [r"x_{k+1} = x_{k} - h_{k}\,g(x_{k})"],
            ["h_k = 0.5"],
        ),
        (
            m.Halpern(),
            {},
            [r"x_{k+1} = h_{k}\,x_1 + (1 - h_{k})\,T(x_{k})"],
            [r"h_k = \frac{1}{k + 1}"],
        ),
        (
            heavy_ball,
            {"over": SmoothConvex(3), "params": {"beta": 1 / 3}},
            [r"x_{k+1} = x_{k} - 0.25\,g(x_{k}) + \beta\,(x_{k} - x_{k-1})"],
            ["x_{0} = x_{1}", r"\beta = \frac{1}{3}"],
        ),
        (
            nesterov,
            {"over": SmoothConvex(3)},
            [
                r"u_{k} = x_{k} + \frac{k - 1}{k + 2}\,(x_{k} - x_{k-1})",
                r"x_{k+1} = u_{k} - \frac{g(u_{k})}{L}",
            ],
            ["x_{0} = x_{1}", "L = 3"],
        ),
    ],
)
@pytest.mark.parametrize("N", [1, 2, 6])
def test_a_method_is_shown_by_its_formula(method, options, equations, where, N):
    found = iteration(method, N, **options)
    assert (found.equations, found.where) == (equations, where)


def test_steps_that_differ_in_form_are_listed_if_they_are_few():
    assert iteration(alternating_steps, 2, over=SmoothConvex(1)).equations == [
        r"x_{2} = x_{1} - 0.5\,g(x_{1})",
        r"x_{3} = x_{2} - 1.5\,g(x_{2})",
    ]
    assert iteration(alternating_steps, 13, over=SmoothConvex(1)) is None


def test_a_proximal_proof_says_which_subgradient_it_takes():
    text = pep.worst_case(m.ProximalPoint(), 1).certify().latex()
    assert "be a minimiser of" in text
    assert "that this step selects" in text


def test_a_short_decimal_does_not_count_as_rounded():
    theorem = pep.prove(m.GradientDescent(0.515112), mu=0.5, metric="distance", rate=0.9)
    assert not theorem.rounded
    assert "64389/125000" in theorem.statement


def test_a_change_in_place_means_what_it_does_in_the_analysis():
    def aliased(oracle, x, N, h=0.5):
        for _ in range(N):
            same, longer = x, h
            longer *= 2
            x -= h * oracle.gradient(x)
            x = x + longer * (x - same)  # `same` has moved too
            yield x

    (equation,) = iteration(aliased, 2, over=SmoothConvex(1), params={"h": 0.5}).equations
    moved = r"x_{k} - h\,g(x_{k})"
    assert equation == rf"x_{{k+1}} = {moved} + h \cdot 2\,({moved} - ({moved}))"


def test_code_that_has_changed_since_the_solve_is_not_shown():
    def descent(oracle, x, N):
        yield x - step * oracle.gradient(x)

    step = 0.5
    result = pep.worst_case(descent, 1, over=SmoothConvex(1))
    assert r"x_{k} - 0.5\,g" in result.certify().latex()
    step = 0.25
    assert "0.25" not in result.certify().latex().split(r"\begin{theorem}")[1]


def test_numbers_that_a_method_puts_in_place_of_its_schedule_are_listed():
    assert r"\beta = (0,\allowbreak 0,\allowbreak 0.281753525125)" in iteration(m.FISTA(), 3).where


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a - (b - 2*mu)", r"a - (b - 2\,\mu)"),
        ("(-k)^2 * 3", r"{(-k)}^{2} \cdot 3"),
        ("-k^2 + eta0/(1/k)", r"-{k}^{2} + \frac{\eta_{0}}{\frac{1}{k}}"),
        ("log2(k)^2", r"{(\log_{2}(k))}^{2}"),
        ("1 if k % 2 == 0 else cap", r"1\mbox{ if }(k \bmod 2) = 0\mbox{, else }\mathrm{cap}"),
    ],
)
def test_a_formula_keeps_its_brackets(text, expected):
    assert of_formula(Formula(text).tree).text == expected


def test_only_exact_decimals_replace_a_fraction_in_a_statement():
    numerals = Numerals()
    assert numerals.number(Fraction(57735026919, 10**11)).latex == "0.57735026919"
    assert numerals.number(Fraction(-15, 10**12)).latex == r"-1.5{\cdot}10^{-11}"
    assert numerals.number(Fraction(1000000, 3000001)).latex == r"\tfrac{1000000}{3000001}"
    assert not numerals.has_rounded


def test_a_row_is_written_as_a_paper_would_write_it():
    def row(vector, constant):
        return Scribe(variable).row(read_form([["1", vector, vector], [constant]])).latex

    assert row({"x1": "1", "x*": "-1"}, "-4") == r"\lVert x_{1} - x_{\star}\rVert^2 \le 4"
    assert row({"a": "-1", "b": "1"}, "4") == r"\lVert -a + b\rVert^2 + 4 \le 0"
    assert row({"a": "-2"}, "-1") == r"\lVert 2\,a\rVert^2 \le 1"


def test_a_bound_that_is_shown_as_a_decimal_is_rounded_up():
    third = Fraction(10**11 + 1, 3 * 10**11)
    assert shown_bound(third).latex == "0.3333334"
    assert shown_root(third).latex == "0.5773503"
    assert shown_root(third**2).latex == "0.3333334"
    assert shown_root(Fraction(4, 9)).latex == r"\tfrac{2}{3}"
    assert shown_root(Fraction(1, 3)).latex == r"\sqrt{\tfrac{1}{3}}"
    file = json.loads((SAMPLES / "theorem-1-polyak.json").read_text())
    theorem = pep.Theorem(file | {"bound": str(1 + third)})
    assert "<= V[k] <= 1.333334\n" in theorem.proof()
    assert r"\le V_{k} \le 1.333333333337," in theorem.latex()


def test_different_names_get_different_symbols(tmp_path):
    names = ["x", "xk", "xi", "x1", "x_1", "x01", "x1_2", "x12", "mean", "xbar", "gh", "g_h"]
    symbols = [indexed(name, index).latex for name in names for index in ("k", "k+1")]
    names += ["x*", "x1*", "x*'", "x'*", "g(x1)", "g(x1)_2", "g(x_1)", "g(", "a*b", "sqrt(x)"]
    symbols += [variable(name).latex for name in names]
    assert len(set(symbols)) == len(symbols)
    body = " ".join(f"${symbol}^2$" for symbol in symbols)
    compiled(rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}", tmp_path)


def test_a_proof_keeps_its_own_letters_apart_from_the_names_in_the_file():
    text = (SAMPLES / "theorem-1-polyak.json").read_text()
    file = json.loads(text.replace('"x"', '"V"').replace("x@", "V@"))
    assert r"W_{k} = k^{2}\,\lVert V_{k} - x_{\star}" in pep.Theorem(file).latex()
    model = pep.Model()
    point = model.point("S")
    model.assume(point**2 <= 1)
    assert r"Let $Q \le 0$ be the weighted sum" in model.worst_case(point**2).certify().latex()


@pytest.mark.parametrize(
    ("method", "N", "options", "bound"),
    [
        (m.GradientDescent(), 3, {"L": 3, "R": 2}, Fraction(12, 14)),
        (m.Subgradient(0.5), 1, {}, Fraction(3, 4)),
        (m.GreedyMomentum(), 2, {"R": 5}, Fraction(25, 3)),  # of the square
    ],
)
def test_a_rational_worst_case_gets_a_proof_in_short_fractions(method, N, options, bound):
    short = shortened(pep.worst_case(method, N, **options).certify().data)
    assert Fraction(short["bound"]) == bound
    assert max(map(len, short["multipliers"].values())) <= 7
    checker.verify(short)


def test_long_proofs_list_each_weight_in_an_appendix_and_round_the_bound_up():
    certificate = pep.worst_case(m.Polyak(), 3, B=3).certify()
    theorem, appendix = certificate.latex().split("Appendix")
    assert len(re.findall(r"\$[IJ]_", appendix)) == len(certificate.data["multipliers"])
    shown = re.search(r"f\(x_\{4\}\) - f\(x_\{\\star\}\) \\le ([\d.]+\d)", theorem)[1]
    assert 0 <= Fraction(shown) - certificate.bound < 1e-6
    assert "constant norms" in theorem.split(r"\end{theorem}")[0]


def test_a_proof_whose_few_rows_leave_values_undetermined_is_typeset():
    name = "continuous_time_models/gradient_flow_convex"
    import_module("pepit_questions.potentials")
    certificate = QUESTIONS[name].ask(**PARAMETERS[name][0]).certify()
    assert "the claim follows" in certificate.latex()


def contraction():
    model = pep.Model()
    f, x, y = model.function(SmoothStronglyConvex(1, 0.1)), model.point("a_b"), model.point("z*")
    model.assume((x - y) ** 2 <= 1)
    return model.worst_case((x - f.gradient(x) - y + f.gradient(y)) ** 2)


def test_proofs_of_every_kind_compile_and_fit_the_page(tmp_path):
    results = [
        pep.worst_case(m.Polyak(), 2, metric="best"),
        pep.worst_case(m.AlternatingProjections(), 1, R=1e-6),
        pep.worst_case(m.FrankWolfe(), 1),
        pep.worst_case(heavy_ball, 1, over=SmoothConvex(1), metric="average"),
        pep.worst_case(m.GradientDescent(), 2, over=Quadratic(1, 0.1)),
        contraction(),
    ]
    documents = [result.certify().latex() for result in results]
    documents += [pep.Theorem.load(path).latex() for path in SAMPLES.glob("theorem-*.json")]
    assert all(text.isascii() and "<=" not in text for text in documents)
    parts = [re.split(r"\\(?:begin|end)\{document\}", text) for text in documents]
    body = "".join(part[1] for part in parts) + "\n\\noindent" + pep.Results(results[:1]).to_latex()
    log = compiled(rf"{parts[0][0]}\begin{{document}}{body}\end{{document}}", tmp_path)
    assert max(map(float, re.findall(r"Overfull .hbox \(([\d.]+)pt", log)), default=0) < 20


def test_a_table_names_each_method_by_its_formula():
    table = pep.sweep([m.PolyakMomentum(), m.Polyak()], [1, 2], B=2).to_latex()
    assert r"\beta_k = \frac{k - 1}{k + 1}$; the worst case of $f - f_\star$ at the last" in table
    assert r"\le B$ on a closed convex set, for $B = 2$" in table
    assert "tight$^{1}$" in table


def test_a_table_with_long_names_fits_the_page(tmp_path):
    methods = [m.NormalizedSubgradient(), m.Subgradient("(N + 1 - k) / (3 * N**1.5 + 2 * k + 7)")]
    table = pep.sweep([*methods, m.Subgradient()], [1, 2], tol=1e-5).to_latex()
    assert table.count(r"\quad & 2 &") == 3
    page = rf"\documentclass{{article}}\begin{{document}}\noindent{table}\end{{document}}"
    assert "Overfull" not in compiled(page, tmp_path)


def test_the_command_writes_json_and_prints_latex(cli):
    run = cli("certify gradient-descent -N 2 -o proof.json --latex")
    assert r"f(x_{3}) - f(x_{\star}) \le \tfrac{1}{10}" in run.out
    assert json.loads(Path("proof.json").read_text())["bound"] in run.out


def test_a_theorem_names_its_states_after_the_iterates():
    statement = pep.Theorem.load(SAMPLES / "theorem-1-polyak.json").statement
    assert "Start at x[1] = x[0] in X" in statement
    assert "(k - 1)/(k + 1) x[k-1]" in statement
    assert "x[k+1] = the projection of y[k] onto X" in statement
