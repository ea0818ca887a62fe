"""`Certificate`: an exact proof of a bound."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

from pep.evidence.certificates.shortening import shortened
from pep.evidence.typeset.document import of_certificate
from pep.evidence.typeset.iteration import Iteration
from pep.io.files import PathLike, dump_json, write_whole


@dataclass(frozen=True, eq=False, repr=False)
class Certificate:
    """An exact proof of a bound for one N, from `Result.certify`.

    `theorem` is what the checker verified. `rounded` says that irrational numbers moved.
    """

    data: dict[str, Any]
    theorem: str
    rounded: bool
    _iteration: Iteration | None = None

    @property
    def bound(self) -> Fraction:
        """The upper bound on the metric that is proved."""
        return Fraction(self.data["bound"])

    def save(self, path: PathLike) -> None:
        """As JSON, which `check` reads; or as LaTeX, if the name ends in .tex."""
        as_latex = Path(path).suffix.lower() == ".tex"
        write_whole(path, self.latex() if as_latex else dump_json(self.data))

    def latex(self) -> str:
        """The theorem and its proof, as a document whose body can go into a paper."""
        shown = shortened(self.data) or self.data
        return of_certificate(self.data, shown, self._iteration, self.rounded)

    def __repr__(self) -> str:
        return self.theorem
