"""The last test of every answer: on the rows as they were written, with each translation undone.

A solver tests its ends on the program that it was given. That says nothing about the presolve, the
basis that suits a linear operator, or the translation of a PEPit script. Nothing here takes their
word, and whatever fails here is no part of a `Solution`.

| module        | tests that                                                        |
|---------------|-------------------------------------------------------------------|
| `points`      | a worst case satisfies every row, and reaches its value           |
| `multipliers` | multipliers add the rows up to their bound, or to a contradiction |
| `rays`        | a ray raises the objective and tightens no row                    |
| `judge`       | each of these holds for the problem, and for what it translates   |
"""
