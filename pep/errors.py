"""The errors and warnings that the toolkit gives on purpose. Each names its cause and the fix."""

import inspect
import warnings
from pathlib import Path


class PepError(Exception):
    """Base of every error below."""


class InputError(PepError, ValueError):
    """An argument, a formula or a file is not valid."""


class ModelError(InputError):
    """The method does something that no program of ours represents exactly."""


class DivisionByZero(InputError):
    """A formula divides by zero at the values that it is given."""


class SolveError(PepError, RuntimeError):
    """A computation did not reach the accuracy that its answer needs."""


class UnknownName(InputError, KeyError):
    """A name that is looked up does not exist."""

    def __str__(self) -> str:
        return str(self.args[0])


class NotOffered(ModelError, AttributeError):
    """An oracle has no such call or constant. So `getattr` with a default works on it."""


class InputWarning(UserWarning):
    """The input is legal, but probably a slip, or a part of it is ignored."""


def warn(text: str) -> None:
    """Give an `InputWarning` that points at the first caller outside the toolkit."""
    root = Path(__file__).parents[1]
    frame = inspect.currentframe()
    level = 1
    ours = tuple(str(root / package / "_")[:-1] for package in ("pep", "methods"))
    while frame and frame.f_back and frame.f_code.co_filename.startswith(ours):
        frame = frame.f_back
        level = level + 1
    warnings.warn(text, InputWarning, level)
