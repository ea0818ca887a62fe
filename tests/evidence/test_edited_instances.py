"""An instance passes only if what is printed is true of the file."""

import copy
import json
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import methods as m
import pep

METHODS = (m.Polyak(), m.Polyak(1.9), m.NormalizedSubgradient(), m.Subgradient(), m.Greedy())
METHODS += (m.AlternatingProjections(), m.PolyakMomentum())


@cache
def valid(method, N):
    """The data of an instance, and a bound on every gap of that method."""
    divides = isinstance(method, m.Polyak | m.NormalizedSubgradient)
    bound = pep.worst_case(method, N, **({"norms": "any"} if divides else {})).value
    return pep.worst_case(method, N).instance().data, bound


def verdicts(cli, data):
    Path("edited.json").write_text(json.dumps(data))
    verdict, (printed,) = pep.check("edited.json"), json.loads(cli("check edited.json --json").out)
    assert (printed["passed"], printed["message"]) == (verdict.passed, verdict.message)
    return verdict


TINY_SLOPE = {"slopes": [[9e-10, 0], [0, 1e-13], [0, 1]], "intercepts": [0, -5e-10, -2]}
WEDGE = [{"normal": [-1e-13, side], "offset": -5e-10} for side in (1, -1)]
ENDS = {"x1": [-1, 0], "solution": [0, 0]}
FLAT = ENDS | {"halfspaces": []}


@pytest.mark.parametrize(
    ("method", "edit"),
    [
        (m.Polyak(), FLAT | TINY_SLOPE | {"gap": 4000}),
        (
            m.NormalizedSubgradient(0.5),
            FLAT
            | {"slopes": [[9e-10, 0], [1e-13, 0], [-1, 0]], "intercepts": [0, -5e-10, -1.0000001]}
            | {"gap": 0.4},
        ),
        (m.Greedy(), ENDS | {"sets": [{"halfspaces": WEDGE[:1]}, {"halfspaces": WEDGE}], "gap": 0}),
    ],
)
def test_a_tolerance_is_not_magnified(cli, method, edit):
    data = pep.worst_case(method, 1).instance().data | edit
    try:
        assert not verdicts(cli, data)
    except pep.InputError as error:
        assert "no common point" in str(error)


def test_a_short_slope_is_fine_where_it_is_exact(cli):
    slopes = {"slopes": [[-1e-12, 0], [0, 0]], "intercepts": [0, 0], "gap": 0}
    assert verdicts(cli, valid(m.Polyak(), 1)[0] | FLAT | slopes)


def test_the_verdict_states_the_method_that_was_replayed(cli):
    data = valid(m.Polyak(1.9), 1)[0]
    assert "polyak (with steps 1.9)" in verdicts(cli, data).message
    assert "the stored program" in verdicts(cli, data | {"steps": None}).message
    data = pep.worst_case(m.Subgradient([0.5, 0.25], 0.5)).instance().data
    assert "(with steps 0.5, 0.25 and momentum 0.5)" in verdicts(cli, data).message


def test_an_edited_program_is_not_passed_off_as_the_method(cli):
    data = copy.deepcopy(valid(m.Subgradient(), 1)[0])
    (move,) = (line["sum"] for line in data["program"] if "sum" in line)
    move["g(x1)"] = 5.0
    data["gap"] = pep.Instance(data).replay().gap
    assert data["gap"] > 2
    assert not verdicts(cli, data)
    anonymous = verdicts(cli, data | {"steps": None})
    assert anonymous
    assert "subgradient" not in anonymous.message


def edited(data, random):
    """Edits near the tolerances and far from them, of one kind at a time."""
    data, n = copy.deepcopy(data), len(data["x1"])

    def small(*shape):
        return random.normal(size=shape) * 10.0 ** -random.choice([0, 3, 8, 9.5, 10, 13, 16])

    regions = [data] if "slopes" in data else data["sets"]
    for kind in random.choice(6, random.integers(1, 4)):
        if kind < 2:
            name = ("x1", "solution")[kind]
            data[name] = (data[name] + small(n)).tolist()
        elif kind == 2:
            normal, lean, offset = random.normal(size=n), small(n), float(small())
            wedge = [{"normal": (s * normal + lean).tolist(), "offset": offset} for s in (1, -1)]
            regions[random.integers(len(regions))]["halfspaces"] += wedge
        elif kind == 3 and "slopes" in data:
            far = [[0, 0, -1.0001 * random.integers(1, 3)]]
            data["slopes"] = [small(n).tolist(), small(n).tolist(), np.eye(n)[-1].tolist()]
            data["intercepts"] = [0, -abs(float(small())), far[0][2]]
        elif kind == 4 and "slopes" in data:
            k = random.integers(len(data["slopes"]))
            data["slopes"][k], data["intercepts"][k] = small(n).tolist(), float(small())
        elif "slopes" in data:
            shift = random.choice([1, 1e5])
            data["intercepts"] = [b + shift for b in data["intercepts"]]
    return data | {"gap": 0.0}


@pytest.mark.slow
@pytest.mark.parametrize("N", [1, 2])
@pytest.mark.parametrize("method", METHODS, ids=lambda method: f"{method.name}-{method.steps}")
def test_no_edit_verifies_a_gap_above_the_worst_case(method, N):
    data, bound = valid(method, N)
    random = np.random.default_rng(N)
    assert pep.Instance(data).check(method)
    passed = []
    for _ in range(120):
        try:
            instance = pep.Instance(edited(data, random))
            if instance.check():
                passed.append(instance.replay().gap)
        except pep.InputError:
            continue
    assert 10 <= len(passed) < 120, "the edits must lie on both sides of the checker's tolerances"
    assert max(passed) <= bound * (1 + 1e-5)
