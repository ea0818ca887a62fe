"""Which class of this package a user's subclass amounts to.

Some steps, bases and instances are valid for the conditions of one class only. `isinstance` would
extend them to a subclass with other conditions, and a test of the exact type would deny them to a
subclass that only has another name.
"""

from __future__ import annotations

from dataclasses import fields

from pep.classes.base import ProblemClass, Standard


def is_standard(kind: type) -> bool:
    """Whether this package defines the class, and the class is not made of others."""
    return issubclass(kind, Standard) and kind.__module__.startswith("pep.classes.")


def as_standard(member: ProblemClass) -> ProblemClass:
    """The same constants in the parent class from this package, if the subclass overrides nothing.

    Any other member is returned as it is.
    """
    kind = type(member)
    parent = next(filter(is_standard, kind.__mro__), None)
    if parent is None or parent is kind:
        return member
    constants = {entry.name: getattr(member, entry.name) for entry in fields(parent)}
    own_names = set(vars(member))
    for ancestor in kind.__mro__:
        if ancestor not in parent.__mro__:
            own_names.update(vars(ancestor))
    for name in own_names - constants.keys():
        # Python and `dataclass` give every class special names, which state no condition.
        is_special = name.startswith("__") and name != "__post_init__"
        if hasattr(parent, name) and not is_special:
            return member
    return parent(**constants)
