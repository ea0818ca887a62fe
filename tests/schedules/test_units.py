"""A row of units under the header of a step file."""

import pytest

import pep
from pep.io.step_files.reading import parse_steps, read_schedule

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    "text",
    [
        "k,step\n-,-\n1,2\n2,3",
        "k;step\n[-];[-]\n1;2,0\n2;3,0",
        "k\tstep\tmomentum\n\tunitless\t-\n1\t2\t0\n2\t3\t0",
        "step size\n(-)\n2\n3",
        "method,N,steps\n,-,\nsubgradient,2,2.0 3.0",
    ],
)
def test_a_row_that_says_no_unit_is_skipped(text):
    assert parse_steps(text) == [2, 3]


@pytest.mark.parametrize(
    "text",
    [
        "k,step\niterations,1/L\n1,2\n2,3",
        "k step\n- R/B\n1 2\n2 3",
        "| k | h |\n|---|---|\n| | [s] |\n| 0 | 2 |\n| 1 | 3 |",
        "step\n1/L\n2\n3",
        "step,momentum\na.u.,-\n2.0,0\n3.0,0",
    ],
)
def test_a_unit_scales_nothing_and_says_so(text):
    with pytest.warns(pep.InputWarning, match="taken for a unit: it scales no step"):
        assert parse_steps(text) == [2, 3]


@pytest.mark.parametrize("text", ["step\n-\n2\n3", "step,momentum\n-,-\n2.0,0\n3.0,0"])
def test_a_dash_that_could_be_a_missing_step_gets_a_warning(text):
    with pytest.warns(pep.InputWarning, match="line 2 is taken for a row of units"):
        assert parse_steps(text) == [2, 3]


def test_a_chosen_column_keeps_its_heading(tmp_path):
    (tmp_path / "wide.csv").write_text("short,long\n[-],[-]\n0.5,2\n0.25,3")
    assert read_schedule(tmp_path / "wide.csv", column="long").steps == [2, 3]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("k,step\n-,%\n1,50\n2,25", "factor"),
        ("k,step\n-,x1000\n1,50\n2,25", "factor"),
        ("step\n[10^-3]\n50\n25", "factor"),
        ("step\n(0.5)\n0.25", "line 2"),
        ("step\nn/a\n0.25", "line 2"),
        ("step,momentum\nNaN,NaN\n0.5,0", "line 2"),
        ("step\n0.5\n-\n0.25", "line 3"),
        ("k,step\n-,-\n2,0.25", "out of sequence"),
    ],
)
def test_a_factor_or_a_faulty_value_is_no_unit(text, cause):
    with pytest.raises(pep.InputError, match=cause):
        parse_steps(text)
