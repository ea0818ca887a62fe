"""The command line. Its modules import numerical libraries only once a command runs."""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Sequence
from typing import Any

import pep
from pep.cli.output import held_warnings, remark
from pep.cli.streams import Guarded
from pep.errors import InputError, PepError
from pep.io.stopping import sigterm_interrupts


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit 0 is success, 1 a failed check or solve, 2 bad input, 130 Ctrl-C and 143 SIGTERM."""
    status = 130
    output = Guarded(sys.stdout)
    with (
        contextlib.redirect_stdout(output),
        contextlib.redirect_stderr(Guarded(sys.stderr)),
        sigterm_interrupts(then_end=False) as terminated,
        held_warnings() as held,
        contextlib.suppress(KeyboardInterrupt),
    ):
        status = _run(arguments, held)
        if output.failure is not None:
            status = _report_lost_output(output.failure, status)
    return 143 if terminated.is_set() else status


def _report_lost_output(failure: OSError, status: int) -> int:
    """A reader may leave on purpose, as `head` does, so that is no error."""
    if isinstance(failure, BrokenPipeError):
        return status
    remark(f"error: cannot write the output ({failure.strerror}): send it to another place")
    return status or 2


def _run(arguments: Sequence[str] | None, held: list[str]) -> int:
    import typer

    from pep.cli.commands import app

    words = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    if words == ["--version"]:
        print(f"subgradient-pep {pep.__version__}")
        return 0
    try:
        status = app(words, prog_name="pep", standalone_mode=False)
    except PepError as error:
        remark(f"error: {error}" + "".join(f" (note that {text})" for text in held))
        held.clear()
        return 2 if isinstance(error, InputError) else 1
    except (KeyboardInterrupt, typer.Abort):
        remark("interrupted")
        return 130
    except MemoryError:
        remark("error: out of memory: use a smaller N")
        return 1
    except Exception as error:
        # Typer's usage errors come from Click or from its own copy of it, depending on the version.
        if not hasattr(error, "format_message"):
            raise
        command = getattr(getattr(error, "ctx", None), "command_path", "pep")
        cause = " ".join(error.format_message().split()).rstrip(".")
        if "no such option" in cause.lower() and (flag := _in_other_case(error)):
            cause = f"No such option: {error.option_name}. Did you mean {flag}?"  # type: ignore[attr-defined]
        remark(f"error: {cause}; see `{command} --help`")
        return 2
    return status if isinstance(status, int) else 0


def _in_other_case(error: Any) -> str | None:
    """The option that an unknown one spells with other capitals, dashes or underscores."""

    def plain(flag: str) -> str:
        return flag.lower().replace("_", "-").lstrip("-")

    command = getattr(error.ctx, "command", None)
    typed = getattr(error, "option_name", "")
    flags = (flag for option in getattr(command, "params", ()) for flag in option.opts)
    return next(
        (f for f in flags if typed and f.startswith("-") and plain(f) == plain(typed)), None
    )
