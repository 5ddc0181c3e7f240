"""How far the other series of a shop may move what a series' own sales say.

Each pooled estimate is kept within a factor r of the series' estimate from its own sales alone.
With n periods observed, of which N make a series established,

    log r = ρ·max(N/n, 1)².

So a new item borrows freely, and whatever its neighbours do, they move an established item by at
most the share ρ. Source: the limited translation of Efron and Morris (1972), Journal of the
American Statistical Association 67.
"""

import numpy as np

from pyomo_models.common.arrays import Floats

#: This is N. It allows for eight weeks of a shop that closes on one weekday.
_ESTABLISHED = 48
_LARGEST_EXPONENT = 30.0


def limited_translation(pooled: Floats, alone: Floats, share: float, observed: Floats) -> Floats:
    """Return the pooled estimate, moved to within reach of the series' own. `share` is ρ."""
    youth = np.maximum(_ESTABLISHED / np.maximum(observed, 1), 1.0)
    reach = np.exp(np.minimum(share * youth**2, _LARGEST_EXPONENT))
    return np.clip(pooled, alone / reach, alone * reach)
