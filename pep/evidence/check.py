"""`check`: the verdict on a stored certificate, theorem or instance, as `pep check` prints it."""

from __future__ import annotations

from typing import Any

from pep.cases.method import CONSTANTS
from pep.checker import checker, induction
from pep.errors import InputError
from pep.evidence.instances.instance import Instance
from pep.evidence.instances.replay import Check, WithParams
from pep.io.files import PathLike, parse_json, read_bytes, require_format
from pep.methods import catalogue
from pep.numbers import finite


def check(path: PathLike) -> Check:
    """Verify a stored certificate or theorem exactly, or replay a stored instance.

    Args:
        path: The file. A malformed one raises `InputError`.

    Returns:
        The verdict, which is true if the claim holds. Its `message` says what was verified.

    Examples:
        >>> pep.worst_case(pep.methods.Polyak(), 1).certify().save("proof.json")
        >>> pep.check("proof.json").passed
        True
    """
    content = read_bytes(path)
    data = parse_json(content, path, object_pairs_hook=checker.without_repeats)
    require_format(data, ("certificate", "instance", "theorem"), path)
    if data["kind"] == "instance":
        return _instance(data)
    try:
        checker.require(len(content) <= checker.MAX_BYTES, "it is over 20 MB")
        verify = induction.verify if data["kind"] == "theorem" else checker.verify
        return Check(True, verify(data), data["kind"])
    except checker.NotProved as error:
        return Check(False, f"not proved: {error}", data["kind"])
    except checker.Malformed as error:
        raise InputError(f"{path} is malformed ({error}): write it again") from None


def _instance(data: dict[str, Any]) -> Check:
    """A file that names a method of the catalogue, with its steps, claims the gap for that too."""
    instance = Instance(data)
    verdict = instance.check()
    known = {method.name: method for method in catalogue.ALL}
    if not verdict or data["method"] not in known or not (data.get("steps") or data.get("rule")):
        return verdict
    kind = known[data["method"]]
    given = data if data.get("steps") else data["rule"]
    method = kind(given["steps"], None if kind.default_momentum is None else given.get("momentum"))
    if given is data or not given.get("params"):
        return instance.check(method)
    if not given["params"].keys() <= method.names() - set(CONSTANTS):
        raise InputError(
            "the instance is malformed (its rule has no such parameter): write it again"
        )
    values = {name: finite(name, value) for name, value in given["params"].items()}
    return instance.check(WithParams(method, values))
