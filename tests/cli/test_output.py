"""Output that cannot be written, numbers past their limits, and users' names in plots."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from matplotlib.text import Text

import methods as m
import pep
from pep.evidence.theorems.rates import Rate

PEP = [sys.executable, "-m", "pep"]
NAME = r"$\bad{$"
needs_full_device = pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")


def written_to(stream, line, folder, **options):
    command = [*PEP, *line.split()]
    return subprocess.run(
        command, stdout=stream, stderr=subprocess.PIPE, text=True, cwd=folder, **options
    )


@needs_full_device
@pytest.mark.parametrize("line", ["bound subgradient -N 2", "--help", "--version"])
def test_a_full_disk_gets_a_message(line, tmp_path):
    with Path("/dev/full").open("w") as full:
        run = written_to(full, line, tmp_path)
    assert run.returncode == 2
    assert run.stderr.startswith("error: cannot write the output (No space left on device)")
    assert run.stderr.count("\n") == 1


def test_after_a_closed_pipe_the_files_are_still_written(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    run = written_to(writer, "bound subgradient -N 1:2 --plot gap.png", tmp_path)
    os.close(writer)
    assert run.returncode == 0
    assert run.stderr == ""
    assert (tmp_path / "gap.png").exists()


def test_a_closed_output_gets_a_message(cli, monkeypatch):
    with monkeypatch.context() as closed:
        closed.setattr(sys, "stdout", None)
        run = cli("list")
    assert run.status == 2
    assert "cannot write the output (it is closed)" in run.err


@needs_full_device
def test_the_status_survives_a_full_log(tmp_path):
    with Path("/dev/full").open("w") as full:
        assert subprocess.run([*PEP, "bound"], stderr=full, cwd=tmp_path).returncode == 2


@pytest.mark.parametrize(
    ("line", "limit"),
    [
        ("bound subgradient -R 1e308", "from 1e-30 to 1e+30"),
        ("bound subgradient -B inf", "from 1e-30 to 1e+30"),
        ("bound gradient-descent -L 1e200", "from 1e-30 to 1e+30"),
        ("bound subgradient --over Lipschitz(1e308)", "from 1e-30 to 1e+30"),
        ("bound subgradient -N 1e308", "from 0 to 1,000"),
        ("bound subgradient --steps c --param c=1e308", "below 1e+100"),
        ("bound subgradient --steps 1e308", "past 1e+100"),
        ("design gradient-descent -N 1 --round 1e308", "between 0 and 1"),
        ("prove gradient-descent --rate 1e308", "from 0 to below 1"),
    ],
)
def test_a_number_that_is_too_large_is_told_its_limit(cli, line, limit):
    run = cli(line)
    assert run.status == 2
    assert limit in run.err


def descent(oracle, x, N, **params):
    for k in range(N):
        steps = params[NAME] if isinstance(params[NAME], tuple) else [params[NAME]] * N
        x = x - steps[k] * oracle.gradient(x)
        yield x


def gap(oracle, iterates):
    return oracle.gap(iterates[-1])


@pytest.fixture
def options(monkeypatch):
    """The method and the metric have that name too."""
    for function in (descent, gap):
        monkeypatch.setattr(function, "__name__", NAME)
    return {"over": pep.classes.SmoothConvex(1), "metric": gap}


def names_shown(figure):
    """How many texts hold the name. The figure has been saved, so none was read as mathematics."""
    texts = {text.get_text().replace(r"\$", "$") for text in figure.findobj(Text)}
    return sum(NAME in text for text in texts)


@pytest.mark.parametrize("more", [{}, {"$^$": [1, 2]}], ids=["curves", "maps"])
def test_names_are_text_in_the_plot_of_a_sweep(options, more, tmp_path):
    results = pep.sweep(descent, 1, params={NAME: [0.5, 1]} | more, **options)
    assert names_shown(results.plot(tmp_path / "sweep.png")) == 2


def test_names_are_text_in_the_plot_of_a_design(options, tmp_path):
    found = pep.design(descent, 1, params={NAME: [1.0]}, **options)
    assert names_shown(found.plot(tmp_path / "design.png")) == 2


def test_names_are_text_in_the_plot_of_an_instance(options, tmp_path):
    found = pep.worst_case(descent, 1, params={NAME: 1.0}, **options).instance()
    assert names_shown(found.plot(tmp_path / "instance.png")) == 1


@pytest.mark.parametrize("second", [[1], [1, 2]], ids=["curve", "map"])
def test_names_are_text_in_a_plot_of_rates(second, tmp_path):
    theorem = pep.prove(m.GradientDescent(1), mu=0.5, rate=0.25)
    found = pep.Rates(Rate({NAME: a, "$^$": b}, theorem) for a in (1, 2) for b in second)
    assert names_shown(found.plot(tmp_path / "rates.png")) == 1
