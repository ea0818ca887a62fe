"""The search for a theorem that holds for every N.

| module      | job                                                                  |
|-------------|----------------------------------------------------------------------|
| `symbols`   | Numbers that are rational in k, and vectors and forms made of names  |
| `recording` | One step of a method, as statements                                  |
| `question`  | That step with its class, its start and its metric                   |
| `window`    | A few steps from any state, and their interpolation conditions       |
| `system`    | The conditions on a potential, as exact linear equations             |
| `cones`     | Those equations as an SDP, on a face of its cone                     |
| `rounding`  | From a solution to simple fractions that the checker accepts         |
| `search`    | Which windows, orders and constants to try                           |
| `theorem`   | The result                                                           |
"""
