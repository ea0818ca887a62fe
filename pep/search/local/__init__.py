"""The local search for a worst case, where a method reads numbers or the dimension is given.

| module       | job                                                               |
|--------------|-------------------------------------------------------------------|
| `trial`      | A symbolic run with fixed readings, and vectors for its answers   |
| `linearised` | Its rows, to first order in the readings                          |
| `subproblem` | The best step under those rows: in any dimension, or in one       |
| `ascent`     | Such steps up to a local worst case                               |
| `settling`   | From there to a strictly feasible run                             |
| `starts`     | Where an ascent starts                                            |
| `families`   | Simple real problems on the line and in the plane                 |
| `screening`  | The worst of those, as further starts                             |
| `cost`       | The time and the memory of a subproblem                           |
| `multistart` | Ascents from many seeded starts                                   |
| `limits`     | Divergence and division by zero near a worst case                 |
"""
