"""Splits a chain into the NLPs that its searches solve.

The chain chooses the vendor's cycle T, and for each buyer i a whole number of deliveries n_i and
the share s_i of each delivery cycle that has stock:

    minimise    V(T, R) + Σ_i B_i(T/n_i, s_i)
    subject to  R = Σ_i r_i(T/n_i, s_i),    R ≤ P

V and B_i are costs per unit time, r_i is the rate at which buyer i draws goods, and P is the
production rate. The buyers interact only through T and R. Give each buyer its own copy T_i of the
cycle, and relax the coupling with a multiplier λ on R and μ_i on log T_i = log T. The problem then
separates into

    each buyer:   minimise B_i + λ·r_i + μ_i·log T_i
    the vendor:   minimise V - λ·R - Σ_i μ_i·log T

`Decomposition.whole` is the first problem, and `buyers` and `vendors` are the parts of the second.
`boxes.py` adds the parts up to a lower bound.

References: Singh and Chandramouli for the model (see docs/errata.md), and Guignard and Kim,
"Lagrangean decomposition", Mathematical Programming 39 (1987), for the copied variables.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Flags, Floats, Indices
from pyomo_models.cycle.accuracy import decay_law, weibull_rule
from pyomo_models.cycle.scales import decay_time, scales_of
from pyomo_models.cycle.shape import Demand, Phase, Shape, Shortage, Warehouse
from pyomo_models.kinds.chain.model import BuyerAlone, ChainModel, VendorAlone
from pyomo_models.kinds.chain.problem import Buyer, Chain
from pyomo_models.nonlinear.instances import table
from pyomo_models.nonlinear.quadrature import Rule
from pyomo_models.nonlinear.subproblem import Family, Interval, Point, Subproblem
from pyomo_models.problems.lot import Lot
from pyomo_models.problems.parameters import MAX_DELIVERIES

#: The number of deliveries n_i of each buyer.
Counts = tuple[int, ...]
#: The fewest and the most deliveries of one buyer.
CountRange = tuple[int, int]

#: The cycle is searched from this many times below its natural length to this many times above.
_REACH = 1e4
#: The search ends at the cycle in which the vendor's cumulative decay Θ reaches this.
_DECAY_LIMIT = 12.0
#: A stock share in the basin where a buyer holds nothing and only backlogs.
NO_STOCK = 0.01
#: The stock shares that are surveyed for a buyer whose cost may have two basins.
_SHARES = (NO_STOCK, 0.15, 0.35, 0.55, 0.75, 0.95)


class Decisions(NamedTuple):
    """A point of the whole chain: every n_i, T, and every s_i."""

    counts: Counts
    cycle: float
    shares: Sequence[float]


class RelaxedBuyers(NamedTuple):
    """Many relaxed buyers' subproblems, as arrays with an entry for each subproblem."""

    #: The index of the buyer. One buyer may have several subproblems.
    buyers: Indices
    fewest: Floats
    most: Floats
    #: First guesses of the delivery cycle T/n_i and of the stock share.
    delivery_cycles: Floats
    shares: Floats
    #: The multipliers μ_i.
    cycle_multipliers: Floats


def region_name(counts: Sequence[int]) -> str:
    return "deliveries " + ", ".join(map(str, counts))


class Decomposition:
    def __init__(self, chain: Chain, precision: int, *, may_assemble: bool = False) -> None:
        """`may_assemble` says that no solver or hook of the analyst's needs one Pyomo model."""
        self.chain, self.may_assemble = chain, may_assemble
        rule = weibull_rule(chain.decay_shape, precision) if chain.decay_rate else Rule(3)
        self.store = Warehouse("", decay_law(chain.decay_rate, chain.decay_shape), rule=rule)

        # Buyers whose models have the same shape are solved as one family.
        self.shapes = tuple(self._shape(buyer) for buyer in chain.buyers)
        members = defaultdict(list)
        for index, shape in enumerate(self.shapes):
            members[shape].append(index)
        self.by_shape = {shape: np.array(own) for shape, own in members.items()}
        self._shape_numbers = np.array([list(members).index(shape) for shape in self.shapes])

        self._buyer_values = [self._values(buyer) for buyer in chain.buyers]
        names = [name for name in self._buyer_values[0] if name != "name"]
        #: The buyers' data, with an array for each parameter.
        self.columns = dict(zip(names, table(self._buyer_values, names).T.copy(), strict=True))
        self._has_two_basins_alone = self.may_hold_nothing(0.0)

        most = chain.max_deliveries or MAX_DELIVERIES
        self.count_ranges = [(b.deliveries or 1, b.deliveries or most) for b in chain.buyers]
        self._set_natural_sizes()

    def first_guess(self) -> Decisions:
        """Return the allowed point that is nearest to everyone's classical lot size."""
        counts = self.allowed(self.cycle / own for own in self.buyer_cycles)
        return Decisions(counts, self.cycle, self.shares)

    def allowed(self, counts: Iterable[float]) -> Counts:
        """Round each count to the nearest that its buyer is allowed."""
        pairs = zip(counts, self.count_ranges, strict=True)
        return tuple(round(min(max(count, fewest), most)) for count, (fewest, most) in pairs)

    def open_ranges(self, near: Counts) -> list[CountRange]:
        """Return the counts to search: up to `max_deliveries`, or else well beyond `near`."""
        return [
            (fewest, most if self.chain.max_deliveries else min(most, 2 * count + 2))
            for (fewest, most), count in zip(self.count_ranges, near, strict=True)
        ]

    def decisions(self, solution: Point) -> Decisions:
        """Read the decisions off a solution of the whole chain."""
        numbers = range(1, len(self.shapes) + 1)
        counts = tuple(round(solution[f"buyer[{k}].deliveries"]) for k in numbers)
        shares = [solution.get(f"buyer[{k}].stock_share", 1.0) for k in numbers]
        return Decisions(counts, solution["cycle_length"], shares)

    def may_hold_nothing(self, rate_multiplier: float) -> Flags:
        """Flag the buyers whose cost can have a second minimum, with no stock at all.

        That needs either a steep decay, or a lost sale that costs less than it saves the vendor.
        """
        is_cheap = self.columns["lost_sale_cost"] <= rate_multiplier
        allows_shortage = ~np.isnan(self.columns["backlog_cost"])
        return allows_shortage & (is_cheap | (self.store.decay == "steep"))

    def values_of(self, buyers: Indices) -> dict[str, Floats]:
        return {name: column[buyers] for name, column in self.columns.items()}

    def whole(
        self,
        start: Decisions,
        *,
        count_ranges: Sequence[Interval] | None = None,
        is_fixed: bool = False,
    ) -> Subproblem:
        """Return the whole chain, with its counts fixed at the start's or free in `count_ranges`.

        With `is_fixed`, T and the stock shares are fixed too.
        """
        cycles = (start.cycle, start.cycle) if is_fixed else self.cycle_range
        bounds = self._vendor_bounds(cycles)
        levels = self.vendor_start(start.cycle, self.chain.total_demand)
        for k, (count, share) in enumerate(zip(start.counts, start.shares, strict=True)):
            count_name, share_name = f"buyer[{k + 1}].deliveries", f"buyer[{k + 1}].stock_share"
            bounds[count_name] = count_ranges[k] if count_ranges else (count, count)
            bounds[share_name] = (share, share) if is_fixed else (0.0, 1.0)
            levels[count_name] = count
            levels[share_name] = max(share, NO_STOCK)
        name = "any deliveries" if count_ranges else region_name(start.counts)
        model = ChainModel(self.store, self.shapes)
        return Subproblem(name, model, self._chain_values, bounds, levels, self.limits)

    def buyers(
        self, wanted: RelaxedBuyers, cycles: Interval, rate_multiplier: float
    ) -> list[tuple[Indices, Family]]:
        """Return the relaxed buyers' subproblems, with each T_i in `cycles`.

        Each family comes with the positions in `wanted` that it stands for.
        """
        cycle = geometric_mean(cycles)
        needs_survey = self.may_hold_nothing(rate_multiplier)[wanted.buyers]
        shape_numbers = self._shape_numbers[wanted.buyers]
        families = []
        for (number, shape), is_surveyed in itertools.product(
            enumerate(self.by_shape), (False, True)
        ):
            own = np.flatnonzero((shape_numbers == number) & (needs_survey == is_surveyed))
            if not len(own):
                continue
            fewest, most = wanted.fewest[own], wanted.most[own]
            family = Family(
                BuyerAlone(shape),
                size=len(own),
                values={
                    **self.values_of(wanted.buyers[own]),
                    "rate_multiplier": rate_multiplier,
                    "cycle_multiplier": wanted.cycle_multipliers[own],
                    "reference_cycle": cycle,
                },
                bounds={
                    "vendor_cycle": cycles,
                    "deliveries": (fewest, most),
                    "stock_share": (0.0, 1.0),
                },
                start={
                    "vendor_cycle": cycle,
                    "deliveries": np.clip(cycle / wanted.delivery_cycles[own], fewest, most),
                    "stock_share": np.maximum(wanted.shares[own], NO_STOCK),
                },
                axes={"stock_share": _SHARES} if is_surveyed else {},
            )
            families.append((own, family))
        return families

    def vendors(
        self,
        cycles: Interval,
        rates: Iterable[float],
        rate_multiplier: float = 0.0,
        cycle_multiplier: float = 0.0,
    ) -> Family:
        """Return the vendor's subproblem at each of these shipping rates, with T in `cycles`."""
        cycle, shipped = geometric_mean(cycles), np.array(list(rates))
        return Family(
            VendorAlone(self.store),
            size=len(shipped),
            values=self.chain.__dict__ | _multipliers(rate_multiplier, cycle_multiplier, cycle),
            bounds={**self._vendor_bounds(cycles), "shipping_rate": (shipped, shipped)},
            start={
                "cycle_length": cycle,
                "shipping_rate": shipped,
                "production_share": shipped / self.chain.production_rate,
            },
            axes=self._vendor_axes(cycles),
        )

    def independent_buyer(self, index: int, cycle: float, counts: Interval) -> Subproblem:
        """Return one buyer that minimises only its own cost, in a given vendor's cycle."""
        fewest, most = counts
        count = min(max(cycle / self.buyer_cycles[index], fewest), most)
        return Subproblem(
            self.chain.buyers[index].name,
            BuyerAlone(self.shapes[index]),
            values=self._buyer_values[index] | _multipliers(0.0, 0.0, cycle),
            bounds={
                "vendor_cycle": (cycle, cycle),
                "deliveries": counts,
                "stock_share": (0.0, 1.0),
            },
            start={"vendor_cycle": cycle, "deliveries": count, "stock_share": self.shares[index]},
            axes={"stock_share": _SHARES} if self._has_two_basins_alone[index] else {},
            is_part=True,
        )

    def independent_vendor(self) -> Subproblem:
        """Return the vendor that minimises only its own cost, shipping just the buyers' demand."""
        rate, cycles = self.chain.total_demand, self.cycle_range
        return Subproblem(
            "the vendor",
            VendorAlone(self.store),
            values=self.chain.__dict__ | _multipliers(0.0, 0.0, geometric_mean(cycles)),
            bounds=self._vendor_bounds(cycles) | {"shipping_rate": (rate, rate)},
            start=self.vendor_start(self.chain.cycle_length or self.vendor_cycle, rate),
            limits=self.limits,
            axes=self._vendor_axes(cycles),
            is_part=True,
        )

    def vendor_start(self, cycle: float, rate: float) -> dict[str, float]:
        share = rate / self.chain.production_rate
        return {"cycle_length": cycle, "shipping_rate": rate, "production_share": share}

    def _vendor_bounds(self, cycles: Interval) -> dict[str, Interval]:
        return {
            "cycle_length": cycles,
            "shipping_rate": (0.0, self.chain.production_rate),
            # R ≤ P already keeps this share to 1. The slack gives the feasible set an interior.
            "production_share": (0.0, 1.001),
        }

    def _vendor_axes(self, cycles: Interval) -> dict[str, tuple[float, ...]]:
        """Under heavy decay the vendor's cost levels off in T, and either end may be lowest."""
        shortest, longest = cycles
        if self.chain.decay_rate * longest**self.chain.decay_shape <= 1:
            return {}
        return {"cycle_length": (shortest, geometric_mean(cycles), longest)}

    def _set_natural_sizes(self) -> None:
        """Estimate each party's cycle by its classical lot size, and set T's range by those."""
        chain = self.chain
        self.shares = [_natural_share(buyer, chain) for buyer in chain.buyers]
        buyers = [
            self._lot(b.demand, b.order_cost, b.unit_cost, b.holding_rate) for b in chain.buyers
        ]
        self.buyer_cycles = [scales_of(lot).own_time for lot in buyers]
        # A producer holds as much stock as a buyer whose demand is D·(1 - D/P).
        demand = chain.total_demand * (1 - chain.total_demand / chain.production_rate)
        vendor = self._lot(
            demand, chain.setup_cost, chain.vendor_unit_cost, chain.vendor_holding_rate
        )
        self.vendor_cycle = (
            scales_of(vendor).own_time if chain.setup_cost else min(self.buyer_cycles)
        )

        longest = _REACH * max(self.vendor_cycle, *self.buyer_cycles)
        longest = min(longest, decay_time(vendor, "", _DECAY_LIMIT))
        natural = min(max(self.vendor_cycle, min(self.buyer_cycles)), longest / 2)
        self.cycle = chain.cycle_length or natural
        if chain.cycle_length:
            self.cycle_range, self.limits = (self.cycle, self.cycle), dict[str, Interval]()
        else:
            self.cycle_range = (natural / _REACH, longest)
            self.limits = {"cycle_length": self.cycle_range}

    @cached_property
    def _chain_values(self) -> dict[str, float]:
        return self.chain.__dict__ | {
            f"buyer[{number}].{name}": value
            for number, values in enumerate(self._buyer_values, start=1)
            for name, value in values.items()
        }

    def _shape(self, buyer: Buyer) -> Shape:
        shortage = None if buyer.backlog_cost is None else Shortage("linear")
        # A falling demand limits the delivery cycle to the time at which it reaches zero.
        terms = ("cycle",) if buyer.demand_linear < 0 else ()
        return Shape(Demand(degree=1), (Phase("own", self.store),), shortage, terms=terms)

    def _values(self, buyer: Buyer) -> dict[str, float]:
        return buyer.__dict__ | {
            "decay_rate": self.chain.decay_rate,
            "decay_shape": self.chain.decay_shape,
            "paid_unit_cost": buyer.unit_cost,
            "holding_cost": 0.0,
            "backlog_share": 1.0,
            "shortest_cycle": -math.inf,
            "longest_cycle": -buyer.demand / (buyer.demand_linear or -1.0),
        }

    def _lot(self, demand: float, order_cost: float, unit_cost: float, holding_rate: float) -> Lot:
        return Lot(
            demand=demand,
            order_cost=order_cost,
            unit_cost=unit_cost,
            holding_rate=holding_rate,
            decay_rate=self.chain.decay_rate,
            decay_shape=self.chain.decay_shape,
        )


def geometric_mean(interval: Interval) -> float:
    low, high = interval
    return math.sqrt(low * high)


def _multipliers(rate: float, cycle: float, reference_cycle: float) -> dict[str, float]:
    return {"rate_multiplier": rate, "cycle_multiplier": cycle, "reference_cycle": reference_cycle}


def _natural_share(buyer: Buyer, chain: Chain) -> float:
    """Return the stock share of the classical model with backorders, kept away from 0 and 1."""
    carrying = buyer.unit_cost * (buyer.holding_rate + chain.decay_rate)
    waiting = buyer.backlog_cost or 0.0
    return min(max(waiting / ((waiting + carrying) or 1.0), 0.6), 0.95)
