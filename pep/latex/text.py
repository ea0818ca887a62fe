"""Any text as LaTeX that compiles with no package, and prints as it was given."""

from __future__ import annotations

import unicodedata

_WORDS = {"\\": "backslash", "^": "asciicircum", "~": "asciitilde", "<": "less", ">": "greater"}
_TEXT = {sign: rf"\text{word}{{}}" for sign, word in (_WORDS | {"|": "bar"}).items()}
_TEXT |= {sign: "\\" + sign for sign in "&%$#_{}"}
_TEXT |= {"–": "--", "—": "---", "‘": "`", "’": "'", "“": "``", "”": "''", '"': r"\texttt{\char34}"}
_TEXT |= {"ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "ł": r"\l{}", "Ł": r"\L{}", "…": r"\dots{}"}
_SIGNS = "≤le ≥ge ≠ne ≈approx ×times ·cdot ±pm √surd ∞infty ∇nabla ∂partial ‖| ⟨langle ⟩rangle"
_SIGNS += " →to ∈in ∑sum ∏prod ℓell"
_MATHS = {word[0]: "\\" + word[1:] for word in _SIGNS.split()} | {"−": "-", "′": "'"}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi o pi rho".split()  # noqa: SIM905
GREEK += ["varsigma", "sigma", "tau", "upsilon", "phi", "chi", "psi", "omega"]
_CAPITALS = (
    "A B Gamma Delta E Z H Theta I K Lambda M N Xi O Pi P Sigma Sigma T Upsilon Phi X Psi Omega"
)
_MATHS |= {
    chr(ord(first) + k): "\\" * (len(name) > 1) + name
    for first, names in (("α", GREEK), ("Α", _CAPITALS.split()))
    for k, name in enumerate(names)
}


def escaped(text: str) -> str:
    """A letter that LaTeX has no glyph for, such as a Chinese one, is shown by its code point."""
    letters = unicodedata.normalize("NFC", " ".join(text.split()))
    pieces = (
        "-{}" if pair == ("-", "-") else _letter(pair[0])
        for pair in zip(letters, letters[1:] + " ", strict=False)
    )
    # After a line break, LaTeX would read [ or * as an option of that break.
    guard = "{}" if letters.startswith(("[", "*")) else ""
    return guard + "".join(pieces).replace("$$", "${}$")


def _letter(letter: str) -> str:
    if letter in _TEXT or letter in _MATHS:
        return _TEXT.get(letter) or f"${_MATHS[letter]}$"
    if " " <= letter <= "~":
        return letter
    plain = unicodedata.normalize("NFKD", letter)
    kind = unicodedata.decomposition(letter)
    if kind.startswith(("<sub>", "<super>")):
        return rf"${'_' if kind.startswith('<sub>') else '^'}{{\mbox{{\tiny {escaped(plain)}}}}}$"
    if plain[0].isascii() and len(plain) == 2 and plain[1] in _ACCENTS:
        return f"\\{_ACCENTS[plain[1]]}{{{plain[0]}}}"
    if len(plain) == 1 and plain != letter:
        return _letter(plain)
    return f"(U+{ord(letter):04X})"
