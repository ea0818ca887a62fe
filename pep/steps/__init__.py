"""What a method can ask of an oracle.

Each `Step` that a module of this folder defines at its top level becomes a call of every oracle.
`base.py` says what a step has to state, and `composite.py` makes one out of other calls.
"""

from collections.abc import Mapping
from importlib import import_module
from pkgutil import iter_modules
from types import MappingProxyType

from pep.steps.base import Step


def _all_steps() -> Mapping[str, Step]:
    steps: dict[str, Step] = {}
    for entry in iter_modules(__path__):
        module = import_module(f"{__name__}.{entry.name}")
        for step in vars(module).values():
            if not isinstance(step, Step):
                continue
            # A module may import the step of another, so one step can turn up twice.
            if steps.setdefault(step.name, step) is not step:
                raise ImportError(f"two steps are named {step.name!r}: rename one of them")
    return MappingProxyType(steps)


BY_NAME = _all_steps()
