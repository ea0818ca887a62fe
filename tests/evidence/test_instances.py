import json
from pathlib import Path

import numpy as np
import pytest
from common import dual_averaging, extrapolating, metrics, momenta, schedules
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import nnls

import methods as m
import pep
from methods.catalogue import PAPER


def nearest(halfspaces, x):
    """By the dual of the projection: x − Aᵀy, for the y ≥ 0 that is least squares against x − p."""
    if not halfspaces:
        return x
    A, b = (np.array([half[key] for half in halfspaces]) for key in ("normal", "offset"))
    weights = nnls(np.vstack([A.T, A @ x - b]), np.append(0 * x, 1.0), maxiter=9999)[0]
    return x - A.T @ weights / (1 - (A @ x - b) @ weights)


def strangers_replay(path):
    """The methods as the paper states them, on a file, with none of the project's code."""
    file = json.loads(Path(path).read_text())
    name, B, sets = file["method"], file["B"], [s["halfspaces"] for s in file.get("sets", [])]
    region = file.get("halfspaces", sets[1] if name == "alternating-projections" else [])

    def gap_and_move(x):
        if sets:
            choices = sets[:1] if name == "alternating-projections" else sets
            residual = max((x - nearest(s, x) for s in choices), key=np.linalg.norm)
            return np.linalg.norm(residual), residual
        values = np.array(file["slopes"]) @ x + file["intercepts"]
        f, g = values.max(), np.array(file["slopes"][np.argmax(values)])
        norm = np.linalg.norm(g) or 1.0
        moves = {
            "subgradient": g,
            "normalized-subgradient": g / norm,
            "polyak-momentum": f * g / B**2,
        }
        return f, moves.get(name, f * g / norm**2)

    xs = [np.array(file["x1"])] * 2
    for step, beta in zip(file["steps"], file["momentum"], strict=True):
        xs.append(
            nearest(region, xs[-1] - step * gap_and_move(xs[-1])[1] + beta * (xs[-1] - xs[-2]))
        )
    points = {"last": xs[-1:], "best": xs, "average": [np.mean(xs[1:], axis=0)]}[file["metric"]]
    return min(gap_and_move(x)[0] for x in points)


def reaches(result, path):
    result.instance().save(path)
    assert pep.check(path)
    return strangers_replay(path) == pytest.approx(result.lower, rel=1e-4)


@pytest.mark.parametrize("kind", PAPER)
@pytest.mark.parametrize("N", [1, 5, 10])
def test_a_stranger_reaches_the_value(kind, N, tmp_path):
    assert reaches(pep.worst_case(kind(), N), tmp_path / "worst.json")


@settings(max_examples=30)
@given(st.sampled_from(PAPER), schedules(0.05, 1.5, longest=6), momenta, metrics)
def test_random_steps_and_momentum(tmp_path_factory, kind, steps, momentum, metric):
    result = pep.worst_case(kind(steps, momentum), metric=metric)
    assert reaches(result, tmp_path_factory.mktemp("instance") / "worst.json")


@pytest.mark.parametrize(
    ("method", "options"),
    [
        (m.Polyak(), {"B": 1e-6, "R": 1e6}),
        (m.Subgradient(), {"B": 1e6, "R": 1e-6}),
        (m.Polyak([1, 0, 0.5, 1]), {}),
        (m.Polyak(-0.3), {}),
        (m.Subgradient([1e-7, 1, 1e-7, 1]), {}),
        (m.AdaptiveGreedy(), {"sets": 2}),
    ],
)
def test_awkward_cases(method, options, tmp_path):
    assert reaches(pep.worst_case(method, 4, **options), tmp_path / "worst.json")


@pytest.mark.parametrize("method", [extrapolating, dual_averaging])
def test_a_users_method_replays_from_the_file_and_on_numpy(method, tmp_path):
    result = pep.worst_case(method, 4)
    result.instance().save(tmp_path / "own.json")
    found = pep.Instance.load(tmp_path / "own.json")
    run = pep.run(
        method,
        found.x1,
        4,
        f=found.f,
        subgradient=found.subgradient,
        f_star=0,
        project=found.project,
    )
    assert pep.check(tmp_path / "own.json")
    assert run.gap == pytest.approx(result.value, rel=1e-4)


def test_the_dimension_is_low():
    cases = [m.Subgradient(0.01), m.AlternatingProjections(), m.Polyak()]
    assert [len(pep.worst_case(method, 6).instance().x1) for method in cases] == [1, 2, 7]


def scaled(key, factor, row=None):
    def edit(file):
        values = np.array(file[key])
        values[... if row is None else row] *= factor
        return file | {key: values.tolist()}

    return edit


@pytest.mark.parametrize(
    ("edit", "status", "words"),
    [
        (lambda file: file, 0, "Verified"),
        (scaled("gap", 1.001), 1, "below"),
        (scaled("slopes", 1.01, 0), 1, "more than B"),
        (scaled("slopes", 0.5, 3), 1, "below"),
        (scaled("x1", 1.01), 1, "more than R"),
        (scaled("steps", 0.5), 1, "below"),
        (
            lambda file: file | {"intercepts": [*file["intercepts"][:-1], -1.0]},
            1,
            "does not minimise",
        ),
        (lambda file: file | {"halfspaces": [{"normal": file["x1"], "offset": 0.5}]}, 1, "outside"),
        (lambda file: file | {"format": 3}, 2, "upgrade"),
        (lambda file: file | {"kind": "notebook"}, 2, "pep wrote"),
        (lambda file: file | {"slopes": "abc"}, 2, "wrong type"),
        (lambda file: file | {"slopes": [["abc"]]}, 2, "no finite number"),
        (lambda file: file | {"slopes": [[1.0]]}, 2, "malformed"),
        (
            lambda file: file | {"program": [{"name": "g", "call": "__init__", "at": "x1"}]},
            2,
            "malformed",
        ),
        (lambda file: file | {"gap": float("nan")}, 2, "finite"),
        (lambda file: {k: v for k, v in file.items() if k != "x1"}, 2, "'x1' is missing"),
    ],
)
def test_check_on_an_edited_file(cli, edit, status, words):
    cli("instance polyak -N 3 -o worst.json")
    path = Path("worst.json")
    path.write_text(json.dumps(edit(json.loads(path.read_text()))))
    run = cli("check worst.json")
    assert run.status == status
    assert words in run.out + run.err


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    path, found = tmp_path / "worst.json", pep.worst_case(m.Polyak(), 1).instance()
    path.write_text("old")

    def disk_full(self, data):
        self.write_text("half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", disk_full)
    with pytest.raises(pep.InputError, match="No space"):
        found.save(path)
    assert [entry.read_text() for entry in tmp_path.iterdir()] == ["old"]


def test_rounding_cannot_pass_for_a_gap():
    data = pep.worst_case(m.Subgradient(0.01), 1).instance().data
    hidden = {"slopes": [[1], [0]], "intercepts": [1e17, 1e17], "solution": [7.5], "x1": [8.5]}
    assert "rounding" in pep.Instance(data | hidden).check().message
    assert not pep.Instance(data | {"B": 1e20, "gap": 1000}).check()


def test_a_plot_in_many_dimensions_shows_the_function_along_the_run():
    instance = pep.worst_case(m.Polyak(), 3, B=2).instance()
    (along,) = (axes for axes in instance.plot().axes if "along the run" in axes.get_title())
    assert along.lines[1].get_ydata() == pytest.approx(instance.replay().gaps)
