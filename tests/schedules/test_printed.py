"""Lists as languages print and assign them, arrays, and wide tables."""

import io
import json
import pickle
import warnings
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import methods as m
import pep
from pep.io.step_files.reading import parse_steps, read_schedule
from pep.io.step_files.tables import Stored

STEPS = [0.75, 0.5, 0.125]
PRINTED = {
    "numpy": "array([0.75 , 0.5  , 0.125])",
    "numpy with a type": "array([0.75 , 0.5  ,\n       0.125], dtype=float32)",
    "numpy column": "array([[0.75 ],\n       [0.5  ],\n       [0.125]])",
    "numpy row": "[[0.75  0.5   0.125]]",
    "numpy scalars": "[np.float64(0.75), np.float64(0.5), np.float64(0.125)]",
    "numpy source": "h = np.array([0.75, 0.5, 0.125])  # tuned",
    "ipython": "Out[3]: array([0.75 , 0.5  , 0.125])",
    "torch": "tensor([0.7500, 0.5000, 0.1250], dtype=torch.float64)",
    "python": "steps = [0.75, 0.5, 0.125]",
    "python tuple": "schedule = (0.75, 0.5, 0.125)",
    "python by lines": "steps: list[float] = [\n    0.75,\n    0.5,\n    0.125,\n]",
    "python fractions": repr([Fraction(3, 4), Fraction(1, 2), Fraction(1, 8)]),
    "python decimals": "[Decimal('0.75'), Decimal('0.5'), Decimal('0.125')]",
    "python factor": "h = 0.5 * np.array([1.5, 1, 0.25])",
    "pandas series": repr(pd.Series(STEPS)),
    "pandas named series": repr(pd.Series(STEPS, name="h")),
    "pandas frame": repr(pd.DataFrame(STEPS)),
    "matlab": "h = [0.75 0.5 0.125];",
    "matlab column": "h = [0.75; 0.5; 0.125]';",
    "matlab continued": "h = [0.75, 0.5, ...\n     0.125];",
    "matlab display": "ans =\n\n    0.7500    0.5000    0.1250\n",
    "matlab blocks": "h =\n\n  Columns 1 through 2\n\n  0.7500  0.5000\n\n  Column 3\n\n  0.1250",
    "matlab factor": "h =\n\n   1.0e+02 *\n\n    0.0075    0.0050    0.00125",
    "matlab factor column": "   1.0e-01 *\n\n    7.5000\n    5.0000\n    1.2500",
    "octave": "h =\n\n Columns 1 and 2:\n\n   0.7500   0.5000\n\n Column 3:\n\n   0.1250",
    "julia row": "1×3 Matrix{Float64}:\n 0.75  0.5  0.125",
    "julia vector": "3-element Vector{Float64}:\n 0.75\n 0.5\n 0.125",
    "julia rationals": "Rational{Int64}[3//4, 1//2, 1//8]",
    "julia singles": "Float32[0.75f0, 5.0f-1, 0.125f0]",
    "r": "[1] 0.750 0.500 0.125",
    "r wrapped": " [1] 0.750 0.500\n [3] 0.125",
    "r source": "h <- c(0.75, 0.5, 0.125)",
    "r matrix": "      [,1]\n[1,] 0.750\n[2,] 0.500\n[3,] 0.125",
    "latex row": r"0.75 & 0.5 & 0.125 \\",
    "latex fractions": r"$h = \left(\frac{3}{4}, \tfrac12, 1.25 \times 10^{-1}\right)$",
    "latex set": r"\{0.75,\, 0.5,\, 0.125\}",
    "latex vector": r"\begin{pmatrix} 0.75 \\ 0.5 \\ 0.125 \end{pmatrix}",
    "latex table": "\\begin{tabular}{c|ccc}\n$k$ & 1 & 2 & 3 \\\\ \\hline\n"
    "$h_k$ & $0.75$ & $\\frac{1}{2}$ & 0.125 \\\\\n\\end{tabular}",
    "mathematica": "{0.75, 1/2, 1.25*^-1}",
    "c": "double h[] = {0.75, 0.5, 0.125};",
    "rust": "let h = vec![0.75, 0.5, 0.125];",
    "yaml": "steps:\n  - 0.75\n  - 0.5\n  - 0.125",
    "ours": "steps: 0.75, 0.5, 0.125",
    "wrapped without brackets": "steps = 0.75 0.5\n  0.125",
    "json by another name": '{"h": [0.75, 0.5, 0.125]}',
    "under a count": "steps = 3\n0.75\n0.5\n0.125",
    "under a title with a list": "grid = [1, 2]\n0.75\n0.5\n0.125",
}


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "steps"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


def npy(array, **options):
    np.save(stream := io.BytesIO(), array, **options)
    return stream.getvalue()


@pytest.mark.parametrize("language", PRINTED)
@pytest.mark.parametrize("ending", ["\n", "\r\n"])
@pytest.mark.filterwarnings("error")
def test_a_printed_list(saved, language, ending):
    assert pep.read_steps(saved(PRINTED[language].replace("\n", ending))) == STEPS


@settings(max_examples=60)
@given(st.lists(st.floats(-1e6, 1e6), min_size=1, max_size=40))
def test_whatever_numpy_prints(steps):
    with np.printoptions(floatmode="unique"):
        for array in (np.array(steps), np.array([steps]), np.array([steps]).T):
            assert parse_steps(repr(array)) == parse_steps(str(array)) == steps
    assert parse_steps(f"h = {list(np.array(steps))}") == steps


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("array([0.1, 0.2, ..., 0.8, 0.9], shape=(2000,))", "leaves values out"),
        ("30-element Vector{Float64}:\n 0.1\n ⋮\n 0.9", "leaves values out"),
        (r"h = (0.1, 0.2, \dots, 0.9)", "leaves values out"),
        ("4-element Vector{Float64}:\n 0.1\n 0.2", "cut short"),
        ("h = [0.1, 0.2,\n0.3", "cut short"),
        ("[1] 0.1 0.2\n[5] 0.3", "does not follow on"),
        ("  Columns 4 through 5\n 0.1 0.2", "does not follow on"),
        ("  Columns 1 through 3\n 0.1 0.2", "cut short"),
        ("h = [0.1, NaN]", "not finite"),
        ("[1] 0.1 NA", "not a number"),
        ("h = [0.1, , 0.2]", "missing"),
        ("h = [0.1, 0.2]\nh = [0.3, 0.4]", "second schedule"),
        ("h = [0.1 0.2; 0.3 0.4]", "ambiguous"),
        ("h = (0,5; 1,25)", "ambiguous"),
        ("h = [0.1, 0.2] / 3", "line 1"),
        ("h = [0.1, 0.2] * 3", "line 1"),
        ("h = [0.1, sqrt(2)]", "line 1"),
        ("h = linspace(0, 1, 5)", "line 1"),
        ("h <- rep(0.5, 3)", "line 1"),
        ("h = [0.1 - 0.2]", "line 1"),
        ("1e-3 ×\n0.1\n0.2", "factor"),
    ],
)
def test_what_is_not_a_whole_list_is_refused_without_harmful_advice(text, message):
    with pytest.raises(pep.InputError, match=message) as caught:
        parse_steps(text)
    assert "#" not in str(caught.value) or "neither a step nor a factor" in str(caught.value)


@pytest.mark.parametrize(
    "text",
    [
        '{"steps": [0.75, 0.5, 0.125], "beta": [0, 0.3, 0.5]}',
        "k,step,Momentum coefficient\n1,0.75,0\n2,0.5,0.3\n3,0.125,0.5",
        "k,step,mom\n1,0.75,0\n2,0.5,0.3\n3,0.125,0.5",
        "N = 3\nh = [0.75, 0.5, 0.125]\nbeta = [0, 0.3, 0.5]",
        "steps: 0.75, 0.5,\n  0.125\nmomentum: 0, 0.3, 0.5",
    ],
)
def test_momentum_is_read_or_named_as_ignored(saved, text):
    assert read_schedule(saved(text)) == Stored(STEPS, [0, 0.3, 0.5])
    with pytest.warns(pep.InputWarning, match="momentum .* is ignored"):
        assert pep.read_steps(saved(text)) == STEPS


@pytest.mark.parametrize(
    "text",
    [
        "k,step,push\n1,0.75,0\n2,0.5,0.3\n3,0.125,0.5",
        '{"steps": [0.75, 0.5, 0.125], "push": [0, 0.3, 0.5]}',
        "h = [0.75, 0.5, 0.125]\npush = [0, 0.3, 0.5]",
    ],
)
def test_other_numbers_are_named_as_ignored(saved, text):
    with pytest.warns(pep.InputWarning, match="push.*ignored"):
        assert pep.read_steps(saved(text)) == STEPS


@pytest.mark.parametrize("title", ["step (x 1e-3)", "tuned from 0.1, 0.2 upwards"])
def test_numbers_in_a_title_are_named_as_ignored(title):
    with pytest.warns(pep.InputWarning, match="taken for a title"):
        assert parse_steps(f"{title}\n0.75\n0.5\n0.125") == STEPS


@pytest.mark.slow
@pytest.mark.parametrize("momentum", ["", "--tune-momentum", "--steps c/k --param c"])
def test_what_design_prints_can_be_read_back(cli, momentum):
    Path("out.txt").write_text(cli(f"design subgradient -N 2 {momentum}").out)
    (designed,) = json.loads(cli(f"design subgradient -N 2 {momentum} --json").out)
    (again,) = json.loads(cli("bound subgradient --steps-file out.txt --json").out)
    assert again["value"] == pytest.approx(designed["value"], rel=1e-5)


@pytest.mark.parametrize(
    ("content", "choice"),
    [
        ("slow,fast,other\n1,0.75,3\n2,0.5,2\n7,0.125,1\n8,,0", {"column": "Fast"}),
        ("Tuned schedules\nslow;fast\n1;0,75\n2;0,5\n7;0,125", {"column": 2}),
        ("1 0.75 3\n2 0.5 2\n7 0.125 1", {"column": "2"}),
        (pd.DataFrame([[9, h] for h in STEPS]).to_csv(), {"column": 3}),
        ("slow,1,2,3,4\nfast,0.75,0.5,0.125", {"row": "fast"}),
        ("0.1,0.2\n0.75,0.5,0.125\n0.3", {"row": 2}),
        ("h = [1 2 4; 0.75 0.5 0.125]", {"row": 2}),
        ("a = [1, 2]\nb = [0.75, 0.5, 0.125]", {"row": "b"}),
        ('{"a": [1], "b": [0.75, 0.5, 0.125]}', {"column": "b"}),
        (json.dumps([[4, 5, 6], STEPS]), {"row": 2}),
        (json.dumps([{"steps": [1]}, {"steps": STEPS}]), {"row": 2}),
        (npy(np.array([[4, 5, 6], STEPS]).T), {"column": 2}),
        (npy(STEPS), {}),
        (npy(np.array([STEPS], ">f4")), {}),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_a_column_or_a_row_of_a_wide_table(saved, content, choice):
    with warnings.catch_warnings(action="ignore"):
        assert pep.read_steps(saved(content), **choice) == STEPS


def test_choosing_on_the_command_line(cli):
    Path("wide.csv").write_text("a,b,c\n0.1,0.2,0.3\n0.4,0.5,0.6\n")
    assert "--column" in cli("bound subgradient --steps-file wide.csv").err
    assert "'a', 'b', 'c'" in cli("bound subgradient --steps-file wide.csv --column d").err
    assert "--steps-file" in cli("bound subgradient --column b").err
    for choice, steps in (("--column b", [0.2, 0.5]), ("--row 2", [0.4, 0.5, 0.6])):
        run = cli(f"bound subgradient --steps-file wide.csv {choice} --json")
        assert json.loads(run.out)[0]["steps"] == steps


def test_an_array_is_never_unpickled(saved, monkeypatch):
    content = npy(np.array([0.5, None]), allow_pickle=True)
    for name in ("load", "loads"):
        monkeypatch.setattr(pickle, name, lambda *_, **__: pytest.fail("unpickled"))
    for bad in (content, npy(np.ones((2, 2, 2))), npy([1j]), npy(STEPS)[:-3], npy([np.nan])):
        with pytest.raises(pep.InputError):
            pep.read_steps(saved(bad))


@pytest.mark.parametrize(
    "steps",
    [pd.DataFrame(STEPS), pd.DataFrame([STEPS]), pd.Series(STEPS), np.array([STEPS]).T],
    ids=["column", "row", "series", "matrix"],
)
def test_a_data_frame_gives_its_values(steps):
    assert m.Subgradient(steps).steps == tuple(STEPS)


def test_a_wide_data_frame_is_refused():
    with pytest.raises(pep.InputError, match="one column"):
        m.Subgradient(pd.DataFrame([[1, 0.5], [2, 0.25]]))


@settings(max_examples=500)
@given(
    st.lists(
        st.sampled_from([*"01.,; \n[](){}&*=-", "h", "c(", "[1] ", "\\\\", "..."]), max_size=12
    )
)
@pytest.mark.filterwarnings("ignore")
def test_any_notation_gives_finite_steps_or_an_input_error(pieces):
    try:
        assert np.isfinite(parse_steps("".join(pieces))).all()
    except pep.InputError as error:
        assert "\n" not in str(error)


@pytest.mark.parametrize("empty", [",,", ",", " , , "])
def test_a_spreadsheets_empty_rows_leave_it_a_table(tmp_path, empty):
    path = tmp_path / "steps.csv"
    path.write_text(f"k,step\n1,0.5\n{empty}\n2,0.25\n3,0.125\n{empty}\n{empty}\n")
    assert pep.read_steps(path) == [0.5, 0.25, 0.125]
