import csv
import os
import pickle
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from methods.figures import draw
from pep.io.files import write_whole


@pytest.fixture(scope="session")
def committed():
    return Path(__file__).parents[2] / "figures"


@pytest.fixture(scope="session")
def drawing(tmp_path_factory):
    """One quick drawing of everything, with what it returned and reported.

    The workers of one parallel run have their folders side by side, and share a finished drawing.
    """
    base = tmp_path_factory.getbasetemp()
    shared = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "drawing.pickle"
    if not shared.exists():
        folder, reports = tmp_path_factory.mktemp("figures") / "new", []
        paths = draw([], folder, quick=True, progress=lambda *report: reports.append(report))
        made = SimpleNamespace(folder=folder, paths=paths, reports=reports)
        write_whole(shared, pickle.dumps(made))
    return pickle.loads(shared.read_bytes())


@pytest.fixture(params=["quick", "committed"])
def folder(request, committed):
    return request.getfixturevalue("drawing").folder if request.param == "quick" else committed


@pytest.fixture(scope="session")
def load():
    """A CSV file as {"panel/series/source": (points, assumption)}."""

    def load(path):
        series = {}
        for row in csv.DictReader(path.read_text().splitlines()):
            key = "/".join((row["panel"], row["series"], row["source"]))
            series.setdefault(key, ([], row["assumes"]))[0].append([row["x"], row["y"]])
        return {key: (np.array(xy, dtype=float).T, text) for key, (xy, text) in series.items()}

    return load


@pytest.fixture
def read(folder, load):
    return lambda name: {key: xy for key, (xy, _) in load(folder / f"{name}.csv").items()}
