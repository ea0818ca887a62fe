"""From a step file on disk to its text, or to the rows of its NumPy array."""

import codecs
import io
from pathlib import Path
from tokenize import TokenError

from pep.errors import InputError
from pep.io.step_files.cells import Cell, Row

MAX_BYTES = 5_000_000
TOO_LARGE = f"it is larger than {MAX_BYTES // 10**6} MB; keep only the steps"
_BYTE_ORDER_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),  # before UTF-16, whose mark starts it
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)


def array_rows(data: bytes) -> list[Row]:
    """The rows of a .npy file. Its header is read first, so nothing is unpickled or allocated."""
    import numpy as np

    stream, npy = io.BytesIO(data), np.lib.format
    try:
        old = npy.read_magic(stream) == (1, 0)
        shape, by_columns, kind = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(
            stream
        )
        if kind.kind not in "fiu" or sum(length != 1 for length in shape) > 2:
            raise InputError("it is no list or table of real numbers; save np.array(steps, float)")
        array = np.frombuffer(stream.read(), kind).reshape(shape, order="F" if by_columns else "C")
    except InputError:
        raise
    except (ValueError, TypeError, SyntaxError, TokenError):
        raise InputError("it is a damaged NumPy array; save it again") from None
    table = np.atleast_2d(array if array.ndim <= 2 else array.squeeze())
    table = table.T if array.ndim == 1 else table
    return [
        [Cell(k, str(value)) for value in values]
        for k, values in enumerate(table, 1)
        if len(values)
    ]


def read_limited(path: Path) -> bytes:
    try:
        if path.is_dir():
            raise InputError("it is a directory; give the path of a file")
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError("it does not exist; check the path") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"it cannot be read ({cause}); check the path and permissions") from None
    if len(data) > MAX_BYTES:
        raise InputError(TOO_LARGE)
    return data


def decoded(data: bytes) -> str:
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError("it is a spreadsheet or an archive; save the steps as CSV")
    encoding = next((name for marks, name in _BYTE_ORDER_MARKS if data.startswith(marks)), None)
    if encoding is None and data.count(0) > len(data) / 4:  # UTF-16 with no mark
        encoding = "utf-16-be" if data[::2].count(0) > data[1::2].count(0) else "utf-16-le"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError("it is binary or damaged text; save the steps as UTF-8") from None
        # Digits are the same in every code page, so the wrong one can only garble a title.
        return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
