import csv
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import pep
from methods import Polyak
from methods.catalogue import FIXED, PAPER

PEP = [sys.executable, "-c", "import sys; from pep.cli import main; sys.exit(main())"]


def test_compare_prints_the_nine_methods(cli):
    run = cli("compare --json")
    records = json.loads(run.out)
    assert run.status == 0
    assert [(r["method"], r["N"]) for r in records] == [
        (k.name, N) for k in PAPER for N in range(1, 11)
    ]
    for record in records:
        assert record["value"] == pytest.approx(record["closed_form"], rel=1e-6)
        assert len(record["steps"]) == record["N"]
        assert {"B", "R", "metric", "lower", "status", "assumes", "solver", "seconds"} <= set(
            record
        )


def test_compare_gives_each_method_the_options_that_apply(cli):
    records = json.loads(cli("compare --all -N 2 -B 3 -L 4 --mu 1 --unconstrained --json").out)
    assert [record["method"] for record in records] == [kind.name for kind in FIXED]
    by_name = {record["method"]: record for record in records}
    assert (by_name["polyak"]["B"], by_name["greedy"]["B"], by_name["silver"]["L"]) == (3, 1, 4)


def test_a_mismatch_exits_1(cli, monkeypatch):
    monkeypatch.setattr(Polyak, "closed_form", lambda self, case: 0.76979)
    run = cli("compare polyak -N 1")
    assert run.status == 1
    assert "contradicts" in run.err


@pytest.mark.parametrize(
    "line", ["list", "bound polyak -N 2", "compare polyak -N 2 --latex", "bound polyak -N 2 --csv"]
)
def test_the_polyak_rate_never_appears_without_its_assumption(cli, line):
    assert "constant norms" in cli(line).out


def test_ranges_of_N_and_parameters(cli):
    run = cli(
        "bound subgradient --steps 'c/k' -N 1,3:4 --param c=0.1:0.3:0.1 --csv --plot new/p.png"
    )
    rows = list(csv.DictReader(run.out.splitlines()))
    assert [(row["N"], row["c"]) for row in rows] == [
        (N, c) for N in "134" for c in ("0.1", "0.2", "0.3")
    ]
    assert float(rows[0]["value"]) == pytest.approx(0.9)
    assert Path("new/p.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("steps", ["0.1,0.7,0.2", "'[0.1, 0.7, 1/5]'", "'0.1 0.7 0.2'"])
def test_a_list_sets_N(cli, steps):
    (record,) = json.loads(cli(f"bound normalized-subgradient --steps {steps} --json").out)
    assert (record["N"], record["value"]) == (3, pytest.approx(0.6738072))


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("bound polyac", "did you mean 'polyak'"),
        ("bound polyak -N -1", "whole number"),
        ("bound polyak -N 2.5", "whole number"),
        ("bound polyak -N 1001", "1,000"),
        ("bound polyak -N 1:99999999999", "1,000"),
        ("bound polyak -N 5:2", "empty"),
        ("bound polyak -N ten", "1:20"),
        ("bound polyak -N nan", "finite"),
        ("bound polyak -B 0", "positive"),
        ("bound polyak -B nan", "finite"),
        ("bound polyak -R inf", "to 1e+30"),
        ("bound polyak -B x", "-B"),
        ("bound polyak -N 4 --steps '1/(k-3)'", "k=3"),
        ("bound polyak --steps '9**9**9'", "overflow"),
        ("bound polyak --steps nan", "nan"),
        ("bound polyak --steps '__import__(1)'", "unknown function"),
        ("bound polyak -N 100 --steps 1e9", "smaller steps"),
        ("bound polyak -N 3 --steps 1,1", "2 entries but N is 3"),
        ("bound polyak --steps 1,1 --momentum 0,0,0", "3 entries"),
        ("bound polyak --steps c", "--param c="),
        ("bound polyak --param c=1", "not a free name"),
        ("bound polyak --steps c --param c", "no values"),
        ("bound polyak --steps c --param c=0:1:1e-9", "over 100,000"),
        ("bound polyak --steps k --param k=1", "taken"),
        ("bound polyak --steps 1 --steps-file f", "one of them"),
        ("bound polyak --steps-file missing.csv", "missing.csv"),
        ("bound polyak --sets 2", "does not apply"),
        ("bound polyak -L 2", "does not apply"),
        ("compare polyak --mu 0.1", "does not apply"),
        ("bound greedy -B 2", "does not apply"),
        ("bound greedy --sets 0", "at least 1"),
        ("bound alternating-projections --norms any", "does not apply"),
        ("bound halpern --momentum 0.5", "no momentum"),
        ("bound gradient-descent --mu 2", "mu <= L"),
        ("bound polyak --metric worst", "'best'"),
        ("bound polyak --norms some", "'any'"),
        ("bound polyak --tol 0", "tolerance"),
        ("bound polyak --time-limit -1", "seconds"),
        ("bound polyak --jobs 0", "jobs"),
        ("bound polyak --solver gurobi", "SCS"),
        ("bound polyak --json --csv", "one of them"),
        ("bound polyak --plot p.doc", ".png"),
        ("bound polyak --frobnicate", "--frobnicate"),
        ("design alternating-projections --anytime", "lower bound"),
        ("instance polyak -N 1:3 -o f.json", "one N"),
        ("instance polyak -o .", "folder"),
        ("certify polyak", "-o FILE"),
        ("check missing.json", "cannot read"),
        ("figures rate", "rates"),
    ],
)
def test_bad_input_gets_one_line_and_exit_2(cli, line, words):
    run = cli(line)
    assert (run.status, run.out, run.err.count("\n")) == (2, "", 1)
    assert words in run.err


@pytest.mark.parametrize("line", ["instance polyak -o", "bound polyak --plot", "figures --out"])
def test_an_output_that_cannot_be_written(cli, line):
    Path("file").touch()
    run = cli(f"{line} file/out.png")
    assert run.status == 2
    assert "cannot write" in run.err


def test_help_imports_no_numerical_library():
    code = "import sys; from pep.cli import main; main(['bound', '--help']); "
    code += "sys.exit('numpy' in sys.modules)"
    run = subprocess.run([sys.executable, "-c", code], capture_output=True)
    assert run.returncode == 0
    assert b"Usage" in run.stdout


@pytest.mark.parametrize("line", ["--help", "bound polyak -N 2", "bound polyak --steps k−é"])
def test_an_ascii_locale_without_colour(line):
    plain = {"LC_ALL": "C", "PYTHONIOENCODING": "ascii", "NO_COLOR": "1", "COLUMNS": "40"}
    run = subprocess.run([*PEP, *line.split()], env=os.environ | plain, capture_output=True)
    output = run.stdout + run.stderr
    assert output.isascii()
    assert output
    assert b"\x1b" not in output
    assert b"Traceback" not in output


def test_a_closed_pipe_is_quiet():
    with subprocess.Popen([*PEP, "list"], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as run:
        run.stdout.close()
        assert run.stderr.read() == b""
    assert run.returncode == 0


def test_the_package_runs_as_a_module():
    printed = subprocess.check_output([sys.executable, "-m", "pep", "--version"], text=True)
    assert printed == f"subgradient-pep {pep.__version__}\n"
