"""Importing this lets a PEPit script call `problem.solve(wrapper="pep")`.

| module        | job                                                                       |
|---------------|---------------------------------------------------------------------------|
| `expanded`    | PEPit's constraints as rows over its leaves, and multipliers as its duals |
| `shortened`   | The same rows over the sampled points, with a few terms each              |
| `translation` | A basis that suits the solver, and the `Problem`                          |
| `wrapper`     | The calls that PEPit makes                                                |
"""

try:
    from PEPit.wrappers import WRAPPERS
except ImportError as error:
    raise ImportError(
        'pep.pepit needs PEPit 0.5: install it with pip install "PEPit>=0.5.1,<0.6"'
    ) from error

from pep.pepit.wrapper import AccuracyWarning, PepWrapper

__all__ = ["AccuracyWarning"]

# PEPit turns to cvxpy unless the key is also the name of a package that it can import.
WRAPPERS["pep"] = PepWrapper
