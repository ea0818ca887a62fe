"""SymPy computes with the rationals of python-flint or gmpy2 where those are installed."""

import os
import subprocess
import sys

import pytest

SCRIPT = """
import json
from sympy import QQ
import methods, pep
from pep.evidence.theorems.symbols import rational

print(type(QQ.one).__name__)
long = QQ(10**20 + 1, 3 * 10**20)
assert rational(long) == long
sublinear = pep.prove(methods.GradientDescent())
linear = pep.prove(methods.GradientDescent(1), mu=0.5)
claimed = pep.prove(methods.GradientDescent(), rate="1/(4*N+2)")
for theorem in (sublinear, linear, claimed):
    theorem.save("theorem.json")
    assert pep.check("theorem.json")
    json.dumps([theorem.rate, theorem.order, theorem.constant, theorem.proof(), theorem.latex()])
print(round(1 / sublinear.bound(10)), linear.rate, round(1 / claimed.bound(10)))
"""


@pytest.mark.parametrize(
    ("ground", "package", "kind"),
    [("python", "sympy", "PythonMPQ"), ("gmpy", "gmpy2", "mpq"), ("flint", "flint", "fmpq")],
)
def test_prove_gives_the_same_theorems(ground, package, kind, tmp_path):
    pytest.importorskip(package)
    environment = os.environ | {"SYMPY_GROUND_TYPES": ground}
    command = [sys.executable, "-c", SCRIPT]
    run = subprocess.run(command, env=environment, cwd=tmp_path, capture_output=True, text=True)
    assert run.stdout.split() == [kind, "42", "0.25", "42"], run.stderr
