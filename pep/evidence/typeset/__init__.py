"""Certificates and theorems as documents for a paper, rendered from the data of their files.

The checkers word each statement on their own. Tests hold the statements here to theirs.

| module                   | job                                                            |
|--------------------------|----------------------------------------------------------------|
| `document`               | Puts a statement and its proof together                        |
| `certificate_statement`  | The claim of a certificate, sample by sample                   |
| `certificate_by_formula` | The same claim with the method's formula, as a paper gives it  |
| `certificate_proof`      | Its weighted inequalities, and the squares that remain         |
| `theorem_statement`      | The claim of a theorem for every N                             |
| `theorem_proof`          | Its proof by induction, for plain text and for LaTeX           |
| `iteration`              | The formula of a method                                        |
| `hypotheses`             | The words for classes, for conditions and for the solution     |
| `forms`                  | Sums, quadratic forms and inequalities                         |
| `names`                  | Variables and multipliers: the one place that takes them apart |
| `numerals`               | Fractions, decimals and rational functions of k                |
| `squares`                | A semidefinite matrix as a sum of squares                      |
"""
