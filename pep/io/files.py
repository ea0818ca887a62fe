"""Files are written whole or not at all, and read with limits. Streams are written as streams."""

from __future__ import annotations

import contextlib
import json
import os
import re
import shutil
import sys
import uuid
from pathlib import Path
from typing import Any, TypeAlias

from pep.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]
LARGEST_FILE = 200_000_000


def descriptor(path: PathLike) -> int | None:
    """The open file of this process that a name such as /dev/stdout or /dev/fd/3 stands for."""
    place = Path(path)
    for _ in range(40):
        place = place.parent.resolve() / place.name
        if found := re.fullmatch(
            rf"/(?:dev|proc/{os.getpid()}(?:/task/\d+)?)/fd/(\d+)", str(place)
        ):
            return int(found[1])
        if not place.is_symlink():
            break
        place = place.parent / place.readlink()
    return None


def is_stream(path: PathLike) -> bool:
    """A stream can be neither read back nor replaced, even where it leads into a file."""
    target = Path(path)
    return descriptor(target) is not None or (target.exists() and not target.is_file())


def prepare(path: PathLike) -> Path:
    """Make the folder of an output file and try it, so that a bad path fails before the work."""
    target = Path(path)
    try:
        if target.is_dir():
            raise InputError(f"{target} is a folder: give the name of a file")
        if (number := descriptor(target)) is not None:
            os.write(number, b"")
        elif not is_stream(target):
            target.parent.mkdir(parents=True, exist_ok=True)
            trial = _beside(target.resolve())
            trial.touch()
            trial.unlink()
    except (OSError, RuntimeError) as error:
        raise _unwritable(target, error) from None
    return target


def write_whole(path: PathLike, content: str | bytes) -> None:
    """Replace the file in one step, so that an interruption leaves the old one."""
    target = prepare(path)
    data = content.encode() if isinstance(content, str) else content
    try:
        _append(target, data) if is_stream(target) else _replace(target.resolve(), data)
    except OSError as error:
        raise _unwritable(target, error) from None


def _append(target: Path, data: bytes) -> None:
    number = descriptor(target)
    for earlier in filter(None, (sys.__stdout__, sys.__stderr__)):
        earlier.flush()
    with target.open("ab") if number is None else os.fdopen(os.dup(number), "wb") as stream:
        stream.write(data)


def _replace(target: Path, data: bytes) -> None:
    """The draft of an existing file is private until it gets that file's owner and permissions."""
    draft = _beside(target)
    old = target.stat() if target.exists() else None
    try:
        draft.touch(0o600 if old else 0o666, exist_ok=False)
        draft.write_bytes(data)
        if old is not None:
            for owner in ((-1, old.st_gid), (old.st_uid, -1)):
                with contextlib.suppress(OSError, AttributeError):
                    os.chown(draft, *owner)
            with contextlib.suppress(OSError):  # some file systems have no permissions
                shutil.copystat(target, draft)
                os.utime(draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _beside(target: Path) -> Path:
    return target.with_name(f".{uuid.uuid4().hex}.part")


def _unwritable(target: Path, error: Exception) -> InputError:
    cause = getattr(error, "strerror", error)
    return InputError(f"cannot write {target} ({cause}): choose another place")


def read_bytes(path: PathLike) -> bytes:
    """Read once, since the file may be a pipe."""
    try:
        with Path(path).open("rb") as stream:
            data = stream.read(LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(f"cannot read {path} ({error.strerror}): check the name") from None
    if len(data) > LARGEST_FILE:
        raise InputError(f"{path} is over {LARGEST_FILE // 10**6} MB: it is no file of ours")
    return data


def parse_json(data: bytes, source: object, **options: Any) -> Any:
    """JSON in UTF-8, UTF-16 or UTF-32, with or without a byte-order mark."""
    try:
        return json.loads(data, **options)
    except (ValueError, RecursionError) as error:
        cause = "it nests too deeply" if isinstance(error, RecursionError) else error
        raise InputError(
            f"{source} is not complete JSON ({cause}): give the whole JSON file that pep wrote"
        ) from None


NEWEST = {"result": 1, "theorem": 1, "design": 1, "certificate": 2, "instance": 2}


def require_format(data: Any, kinds: tuple[str, ...], source: object) -> None:
    if not isinstance(data, dict) or data.get("kind") not in kinds:
        raise InputError(f"{source} is no {' or '.join(kinds)} file: give one that pep wrote")
    version = data.get("format")
    if type(version) is not int or version < 1:
        raise InputError(f"{source} has no valid format number: give a file that pep wrote")
    if version > NEWEST[data["kind"]]:
        raise InputError(f"{source} has format {version}, newer than this release reads: upgrade")


def dump_json(data: dict[str, Any]) -> str:
    """A key a line, and one line for each entry of a nested list or object."""

    def value(item: Any) -> str:
        if isinstance(item, dict) and item:
            lines = (f"  {json.dumps(key)}: {value(entry)}" for key, entry in item.items())
            return "{\n" + ",\n".join(lines) + "\n }"
        if isinstance(item, list) and item and isinstance(item[0], list | dict):
            return "[\n" + ",\n".join(f"  {json.dumps(entry)}" for entry in item) + "\n ]"
        return json.dumps(item, allow_nan=False)

    return "{\n" + ",\n".join(f" {json.dumps(k)}: {value(v)}" for k, v in data.items()) + "\n}\n"
