"""The ways to bound a worst case. A plan takes the first of `ROUTES` that serves it.

| route       | serves                              | bounds it by                            |
|-------------|-------------------------------------|-----------------------------------------|
| `readings`  | steps that read norms or gaps       | a local search, and boxes of readings   |
| `dimension` | a given dimension                   | a local search, under the usual bound   |
| `orders`    | fewer sets than projections         | branch and bound over their order       |
| `norms`     | steps that divide by any norms      | branch and bound over those             |
| `one_sdp`   | everything else                     | solving the model's program             |

`local`, `witness` and `bracket` are what the searches share.
"""

from pep.bounds.routes import dimension, norms, one_sdp, orders, readings

ROUTES = (readings.ROUTE, dimension.ROUTE, orders.ROUTE, norms.ROUTE, one_sdp.ROUTE)
