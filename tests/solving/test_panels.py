"""Under a time limit, a large matrix is factored in pieces."""

import numpy as np
import pytest

from pep.io.deadlines import deadline_in, within
from pep.solving.interior import panels


@pytest.mark.parametrize("piece", [1, 2500, 9000])
def test_the_pieces_give_the_whole_factor(piece, monkeypatch):
    monkeypatch.setattr(panels, "PIECE", piece)
    first, more = np.random.default_rng(0).normal(size=(2, 40, 31))

    def factors():
        assert panels.cholesky(np.diag([1.0] * 30 + [-1.0])) is None
        factor = panels.cholesky(np.asfortranarray(np.triu(first.T @ first)))
        return np.triu(factor), np.triu(panels.with_rows(factor, more.copy(), 8))

    factor, updated = within(deadline_in(3600), factors)
    assert factor.T @ factor == pytest.approx(first.T @ first, abs=1e-10)
    assert updated.T @ updated == pytest.approx(first.T @ first + more.T @ more, abs=1e-10)
