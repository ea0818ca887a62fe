"""A new step is one file: the manual's two examples are dropped into a copy of the package."""

import inspect
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import pep
from pep.steps import BY_NAME
from pep.steps.composite import made_of_calls

ROOT = Path(__file__).parents[2]


@pytest.mark.slow
def test_a_step_needs_no_change_outside_its_file(tmp_path):
    shutil.copytree(Path(pep.__file__).parent, tmp_path / "pep")
    page = (ROOT / "docs" / "classes.md").read_text("utf-8")
    files = re.findall(r"`(pep/steps/\w+\.py)`:\n\n```python\n(.*?)```", page, re.S)
    assert len(files) == 2
    for name, source in files:
        (tmp_path / name).write_text(source, "utf-8")
    script = shutil.copy(Path(__file__).with_name("with_new_steps.py"), tmp_path)
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), str(ROOT)])}
    done = subprocess.run([sys.executable, script], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.split() == ["gradient_mapping", "perturbed"]


def test_the_protocol_repeats_the_help_of_its_steps():
    listed = [name for name in vars(pep.Oracle) if name[0] != "_" and name != "mirror"]
    assert len(listed) >= 25
    for name in listed:
        assert inspect.getdoc(getattr(pep.Oracle, name)) == BY_NAME[name].help


def bounded_with(definition):
    """The worst case of a method that takes this step once."""
    step = made_of_calls(definition)

    def method(oracle, x, N):
        yield step.symbolic(oracle._f, x)

    return pep.worst_case(method, 1, over=pep.classes.SmoothConvex(1))


def test_a_step_made_of_calls_refuses_what_an_oracle_could_not_share_between_outcomes():
    with pytest.raises(pep.ModelError, match="pass the option to the step"):
        bounded_with(lambda oracle, x: x - oracle.choice(2) * oracle.gradient(x))
    with pytest.raises(pep.ModelError, match="NamedTuple"):
        bounded_with(lambda oracle, x: (x, oracle.gradient(x)))


def test_a_step_made_of_calls_leaves_the_point_of_the_method_alone():
    def descent(oracle, x):
        x -= oracle.gradient(x) / oracle.L
        return x

    model = pep.Model()
    f = model.function(pep.classes.SmoothConvex(2))
    x = model.point("x")
    moved = made_of_calls(descent).symbolic(f._f, x)
    assert repr(x) == "+1 x"
    assert repr(moved) == repr(x - f.gradient(x) / 2)
