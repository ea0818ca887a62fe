"""The package `methods`, under a name that a user's own `methods.py` cannot hide."""

import sys
from importlib import import_module, util
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from methods import *  # noqa: F403
    from methods import catalogue, figures, paper  # noqa: F401


def _load() -> None:
    home = Path(__file__).parents[1] / "methods"
    found = util.find_spec("methods")
    if found and found.origin and Path(found.origin).parent.resolve() == home.resolve():
        sys.modules[__name__] = import_module("methods")
        return
    spec = util.spec_from_file_location(__name__, home / "__init__.py")
    assert spec and spec.loader
    sys.modules[__name__] = package = util.module_from_spec(spec)
    spec.loader.exec_module(package)


_load()
