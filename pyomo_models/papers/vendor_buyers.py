"""Singh & Chandramouli: one vendor supplies several buyers, each n_i times in a cycle.

Its equations are those of the chain, in kinds/chain/model.py, which carries the paper's numbers.
"""

from typing import ClassVar, Literal

from pyomo_models.kinds.chain.problem import Chain


class VendorBuyers(Chain):
    summary: ClassVar[str] = "one vendor, many buyers, whole delivery counts; least joint cost"
    source: ClassVar[str] = "Singh & Chandramouli"
    unpublished_because: ClassVar[str] = (
        "the printed formulas do not solve the paper's own equations, and it prints no inputs"
    )

    model: Literal["vendor-buyers"] = "vendor-buyers"
