"""Our interior-point method, which changes its basis at every iteration and guesses no scale.

Two files hold the method as a textbook has it. The others serve or extend it.

| file         | holds                                                                      |
|--------------|----------------------------------------------------------------------------|
| `path`       | the mathematics and the main loop: read this first                         |
| `step`       | one Newton step, with its predictor and corrector: read this next          |
| `iterate`    | an iterate, the rows as linear maps, and the residuals                     |
| `newton`     | the linear algebra of a step, on the factorisations of `panels`            |
| `pace`       | the gap to aim for, and when to give up                                    |
| `solve`      | the entry point, which follows up to three paths                           |
| `waiting`    | extension: rows join the program only once they are violated               |
| `offers`     | extension: every iterate offers the bounds that `verify` finds it to prove |
| `divergence` | extension: diverging iterates give a ray, by `rays` and `polish`           |

A threshold that is called "tuned" follows from no theory, and its comment says what it trades.
"""
