"""Results go to standard output; progress and warnings to standard error."""

from __future__ import annotations

import io
import shutil
import sys
import textwrap
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, redirect_stdout
from typing import TYPE_CHECKING, Any

from pep.errors import InputError, InputWarning
from pep.io.files import PathLike, descriptor

if TYPE_CHECKING:
    from pep import Result, Results

LOG_EVERY = 5.0  # seconds between lines of progress, where there is no terminal for a bar


def remark(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


@contextmanager
def held_warnings() -> Iterator[list[str]]:
    """Print each warning about the input once: at the end, or after a moment in a long run.

    Until then it is in the list, so that an error which it explains can take it into its line.
    """
    held: list[str] = []
    seen = set()
    others = warnings.showwarning
    done = threading.Event()

    def show(message: Warning | str, category: type[Warning], *where: Any) -> None:
        if category is not InputWarning:
            others(message, category, *where)
        elif str(message) not in seen:
            seen.add(str(message))
            held.append(str(message))

    def release() -> None:
        while not done.wait(2.0) or held:
            while held:
                remark(f"warning: {held.pop(0)}")

    printer = threading.Thread(target=release, daemon=True)
    with warnings.catch_warnings(action="always", category=InputWarning):
        warnings.showwarning = show  # type: ignore[assignment]
        printer.start()
        try:
            yield held
        finally:
            done.set()
            printer.join()


def emit(text: str) -> None:
    print(text.rstrip("\n"), flush=True)


def beside(path: PathLike | None) -> AbstractContextManager[object]:
    """Where a file goes to standard output, the report on it goes to standard error."""
    return redirect_stdout(sys.stderr) if path and descriptor(path) == 1 else nullcontext()


def wrapped(text: str, indent: str = "") -> str:
    width = max(shutil.get_terminal_size().columns, 30) if sys.stdout.isatty() else 100
    return textwrap.fill(text, width, subsequent_indent=indent, break_on_hyphens=False)


@contextmanager
def progress(label: str) -> Iterator[Callable[[int, int | None, str], None]]:
    """A function of (done, total, text) that shows them."""
    # SCS reports some failures on standard output, where they would corrupt JSON.
    with redirect_stdout(io.StringIO()), _display(label) as report:
        yield report


@contextmanager
def _display(label: str) -> Iterator[Callable[[int, int | None, str], None]]:
    if not sys.stderr.isatty():
        due = time.monotonic() + LOG_EVERY

        def log(done: int, total: int | None, text: str) -> None:
            nonlocal due
            if time.monotonic() >= due:
                due = time.monotonic() + LOG_EVERY
                remark(f"{label}: {f'{done}/{total} ' if total else ''}{text}".rstrip())

        yield log
        return
    from rich import progress as bars
    from rich.console import Console

    columns = (bars.TextColumn("{task.description}", markup=False), bars.BarColumn(20))
    with bars.Progress(
        *columns,
        bars.TaskProgressColumn(),
        bars.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total, text: bar.update(
            task,
            completed=done,
            total=total if (total or 0) > 1 else None,
            description=text or label,
        )


def chosen_format(given: dict[str, Any]) -> str:
    """Checked before any work, together with the file of a plot."""
    formats = [name for name in ("json", "csv", "latex") if given.get(name)]
    if len(formats) > 1:
        raise InputError(f"--{formats[0]} and --{formats[1]} both set the output: use one of them")
    if given.get("plot") is not None:
        from pep.io.images import image_format

        image_format(given["plot"])
    return formats[0] if formats else "table"


def show(results: Results, form: str) -> None:
    if form != "table":
        emit(getattr(results, f"to_{form}")())
        return
    lines = repr(results).splitlines()
    table = len(results) + 1
    emit("\n".join([*lines[:table], *(wrapped(note, "    ") for note in lines[table:])]))


def _contradicts(result: Result) -> bool:
    known = result.closed_form
    if known is None or result.value is None or result.lower is None:
        return False
    slack = result.tol * abs(known)
    return not result.lower - slack <= known <= result.value + slack


def exit_status(results: Results) -> int:
    """Say what went wrong, if anything did."""
    faults = [(result, result.note) for result in results if not result.ok]
    faults += [(r, "the value contradicts the closed form") for r in results if _contradicts(r)]
    for result, cause in faults[:10]:
        where = "".join(f", {name} = {value}" for name, value in result.params.items())
        remark(f"failed: {result.method}, N = {result.N}{where}: {cause}")
    if len(faults) > 10:
        remark(f"failed: {len(faults) - 10} more cases")
    if len(results) < results.total:
        remark(f"stopped after {len(results)} of {results.total} cases: a sweep with -o can resume")
    return int(bool(faults) or len(results) < results.total)
