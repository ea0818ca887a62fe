"""Whole documents: the statement of a certificate or of a theorem, with its proof."""

from __future__ import annotations

from fractions import Fraction

from pep.checker.checker import Entry
from pep.evidence.typeset import certificate_by_formula, certificate_statement, theorem_statement
from pep.evidence.typeset.certificate_proof import CertificateProof
from pep.evidence.typeset.iteration import Iteration
from pep.latex import layout


def of_certificate(file: Entry, shown: Entry, iteration: Iteration | None, rounded: bool) -> str:
    """The statement of the `file`, with the bound and the proof of `shown`.

    That is the file itself, or a shorter certificate for the same hypotheses. Where the file
    bounds a root, the shorter one may bound its square.
    """
    if file["metric"]["root"] and not shown["metric"]["root"]:
        bound = certificate_statement.shown_root(Fraction(shown["bound"]))
    else:
        bound = certificate_statement.shown_bound(Fraction(shown["bound"]))
    if iteration is not None and certificate_by_formula.applies(file):
        statement = certificate_by_formula.statement(file, iteration, rounded, bound)
        notation = certificate_by_formula.notation(file)
    else:
        statement = certificate_statement.statement(file, bound)
        notation = [] if iteration is None else certificate_by_formula.remark(iteration)
    proof = CertificateProof(shown)
    remark = f"% The certificate's own bound is {file['bound']}."
    return layout.document([remark, *statement], notation + proof.lines, proof.appendix)


def of_theorem(file: Entry) -> str:
    # This proof needs SymPy, which is slow to load and which a certificate does without.
    from pep.evidence.typeset import theorem_proof

    proof, appendix = theorem_proof.as_latex(file)
    return layout.document(theorem_statement.statement(file), proof, appendix)
