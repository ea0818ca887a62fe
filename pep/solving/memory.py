"""Estimates of memory, in bytes, so that a solve that cannot fit is refused before it starts."""

from __future__ import annotations

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from pep.errors import InputError
from pep.gram.problem import Problem

SMALL = 2e7  # needs that are not worth a look at the system
RESERVED = 2e8  # address space that the libraries take for their threads and buffers
WORKER = 5e7  # what a process takes for itself, once it has loaded the libraries
MEMBERSHIPS = Path("/proc/self/cgroup")
CGROUPS = Path("/sys/fs/cgroup")


class TooLarge(InputError):
    """The work is refused, since it needs more memory than there is."""

    def __init__(self, needed: float, available: float, fix: str | None = None) -> None:
        super().__init__(needed, available, fix)
        self.needed = needed
        self.available = available
        self.fix = fix

    def __str__(self) -> str:
        return (
            f"this solve needs about {self.needed / 1e9:.3g} GB of memory and "
            f"{self.available / 1e9:.3g} GB are available: {self.fix or 'use a smaller N'}"
        )


def for_rows(problem: Problem) -> float:
    """The rows, the Gram matrix of all nodes, the eigenvectors of S, and a chain of cones."""
    sums = ((len(block), block.constraint.expression) for block in problem.blocks.values())
    terms = sum(count * (len(row.products) + len(row.linear)) for count, row in sums)
    return (
        60.0 * terms + 35.0 * len(problem.space.labels) ** 2 + 30.0 * len(problem.space.basis) ** 2
    )


def for_expansion(terms: float, rows: float) -> float:
    """Writing rows with this many terms out in the basis, and SCS's factor of them."""
    return 170.0 * terms + 5000.0 * rows


def for_general_solver(cones: tuple[float, ...]) -> float:
    """A general interior-point solver factors a dense matrix on the entries of the large cones."""
    return 70.0 * sum(size * (size + 1) / 2 for size in cones if size > 16) ** 2


def for_factor(rows: float, nodes: float, entries: float = 0) -> float:
    """Our Schur matrix, the rows as squares, and this many entries of each row written out."""
    return 8.0 * rows * (2 * rows + 12 * nodes + entries)


def for_design(variables: float) -> float:
    """A step of a design adds two rows for each variable. BFGS needs less."""
    return for_factor(2 * variables, 0)


def for_schedules(steps: float) -> float:
    """The steps and the momentum of many cases: two floats of Python, each with its pointer."""
    return 64.0 * steps


def shared_memory() -> float:
    """For all our processes: what is free, or else `PEP_MEMORY_GB`, within a container's limit."""
    import psutil

    setting = os.environ.get("PEP_MEMORY_GB")
    free = math.nan
    with suppress(ValueError):
        free = float(setting) * 1e9 if setting else psutil.virtual_memory().available
    if not free >= 0:
        raise InputError(f"PEP_MEMORY_GB is {setting!r}: set it to a number of gigabytes")
    return max(min([free, *_room_in_containers()]), 0.0)


def available_memory() -> float:
    """For this process, which may have limits of its own."""
    import psutil

    free = shared_memory()
    if sys.platform == "linux":
        import resource

        used = psutil.Process().memory_info()
        for kind, taken in ((resource.RLIMIT_AS, used.vms), (resource.RLIMIT_DATA, used.data)):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                free = min(free, limit - taken - RESERVED)
    return max(free, 0.0)


def _room_in_containers() -> Iterator[float]:
    """Each control group around this process may have a limit. Cached files give way."""
    layouts = {
        "": ("memory.max", "memory.current", "inactive_file"),
        "memory": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
    }
    for line in MEMBERSHIPS.read_text().splitlines() if MEMBERSHIPS.exists() else ():
        _, controllers, group = line.split(":", 2)
        for controller in layouts.keys() & controllers.split(","):
            *names, cached = layouts[controller]
            for part in (Path(group.lstrip("/")), *Path(group.lstrip("/")).parents):
                with suppress(OSError, ValueError):
                    folder = CGROUPS / controller / part
                    limit, used = (int((folder / name).read_text()) for name in names)
                    words = (folder / "memory.stat").read_text().split()
                    yield (
                        limit
                        - used
                        + (int(words[words.index(cached) + 1]) if cached in words else 0)
                    )


def fits(needed: float) -> bool:
    return needed < SMALL or needed <= available_memory()


def require_memory(needed: float) -> None:
    if not fits(needed):
        raise TooLarge(needed, available_memory())
