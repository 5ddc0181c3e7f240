"""A chain's subproblems: the whole chain, one buyer, or the vendor."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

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

Counts = tuple[int, ...]
CountRange = tuple[int, int]
#: Delivery counts, with a cycle and stock shares.
Trial = tuple[Counts, float, Sequence[float]]

#: The cycle is searched this many times above and below its natural length.
_REACH = 1e4
_DECAY_LIMIT = 12.0
#: A stock share in the basin where a buyer holds nothing and only backlogs.
NO_STOCK = 0.01
_SHARES = (NO_STOCK, 0.15, 0.35, 0.55, 0.75, 0.95)


def region_name(counts: Sequence[int]) -> str:
    return "deliveries " + ", ".join(map(str, counts))


class Decomposition:
    def __init__(self, chain: Chain, precision: int, *, may_assemble: bool = False) -> None:
        """`may_assemble` says that no solver or hook of the analyst's needs the chain whole."""
        self.chain, self.may_assemble = chain, may_assemble
        rule = weibull_rule(chain.decay_shape, precision) if chain.decay_rate else Rule(3)
        self.store = Warehouse("", decay_law(chain.decay_rate, chain.decay_shape), rule=rule)
        self.shapes = tuple(self._shape(buyer) for buyer in chain.buyers)
        members = defaultdict(list)
        for index, shape in enumerate(self.shapes):
            members[shape].append(index)
        self.by_shape = {shape: np.array(own) for shape, own in members.items()}
        self._shape_numbers = np.array([list(members).index(shape) for shape in self.shapes])
        self._buyer_values = [self._values(buyer) for buyer in chain.buyers]
        names = [name for name in self._buyer_values[0] if name != "name"]
        self.columns = dict(zip(names, table(self._buyer_values, names).T.copy(), strict=True))
        self._has_two_basins_alone = self.may_hold_nothing(0.0)
        most = chain.max_deliveries or MAX_DELIVERIES
        self.count_ranges = [(b.deliveries or 1, b.deliveries or most) for b in chain.buyers]

        self.shares = [_natural_share(buyer, chain) for buyer in chain.buyers]
        self.buyer_cycles = [
            scales_of(self._item(b.demand, b.order_cost, b.unit_cost, b.holding_rate)).own_time
            for b in chain.buyers
        ]
        idle = chain.total_demand * (1 - chain.total_demand / chain.production_rate)
        vendor = self._item(
            idle, chain.setup_cost, chain.vendor_unit_cost, chain.vendor_holding_rate
        )
        self.vendor_cycle = (
            scales_of(vendor).own_time if chain.setup_cost else min(self.buyer_cycles)
        )
        longest = min(
            _REACH * max(self.vendor_cycle, *self.buyer_cycles),
            decay_time(vendor, "", _DECAY_LIMIT),
        )
        natural = min(max(self.vendor_cycle, min(self.buyer_cycles)), longest / 2)
        self.cycle = chain.cycle_length or natural
        self.cycle_range = (
            (self.cycle, self.cycle) if chain.cycle_length else (natural / _REACH, longest)
        )
        self.limits = {} if chain.cycle_length else {"cycle_length": self.cycle_range}

    def natural_counts(self) -> Counts:
        return self.allowed([self.cycle / tau for tau in self.buyer_cycles])

    def allowed(self, counts: Iterable[float]) -> Counts:
        pairs = zip(counts, self.count_ranges, strict=True)
        return tuple(round(min(max(count, fewest), most)) for count, (fewest, most) in pairs)

    def open_ranges(self, near: Counts) -> list[CountRange]:
        """The counts to search: all that the user allows, or else up to well beyond `near`."""
        return [
            (fewest, most if self.chain.max_deliveries else min(most, 2 * count + 2))
            for (fewest, most), count in zip(self.count_ranges, near, strict=True)
        ]

    def decisions(self, solution: Point) -> Trial:
        numbers = range(1, len(self.shapes) + 1)
        counts = tuple(round(solution[f"buyer[{k}].deliveries"]) for k in numbers)
        shares = [solution.get(f"buyer[{k}].stock_share", 1.0) for k in numbers]
        return counts, solution["cycle_length"], shares

    def may_hold_nothing(self, rate_price: float) -> Flags:
        """Whether each buyer's cost can have a second minimum, with no stock at all.

        That takes a lost sale that costs less than it saves the vendor, or a steep decay.
        """
        is_cheap = (self.columns["lost_sale_cost"] <= rate_price) | (self.store.decay == "steep")
        return is_cheap & ~np.isnan(self.columns["backlog_cost"])

    def values_of(self, buyers: Indices) -> dict[str, Floats]:
        return {name: column[buyers] for name, column in self.columns.items()}

    @cached_property
    def values(self) -> dict[str, float]:
        """The data of the whole chain's model."""
        return self.chain.__dict__ | {
            f"buyer[{number}].{name}": value
            for number, values in enumerate(self._buyer_values, start=1)
            for name, value in values.items()
        }

    def whole(
        self,
        counts: Sequence[int],
        cycle: float,
        shares: Sequence[float],
        *,
        count_ranges: Sequence[Interval] | None = None,
        pinned: bool = False,
    ) -> Subproblem:
        """The chain at fixed counts, or with these in ranges. `pinned` fixes T and the shares."""
        cycles = (cycle, cycle) if pinned else self.cycle_range
        bounds, start = self._vendor_space(cycles, cycle, self.chain.total_demand)
        for k, (count, share) in enumerate(zip(counts, shares, strict=True)):
            count_name, share_name = f"buyer[{k + 1}].deliveries", f"buyer[{k + 1}].stock_share"
            bounds[count_name] = count_ranges[k] if count_ranges else (count, count)
            bounds[share_name] = (share, share) if pinned else (0.0, 1.0)
            start[count_name], start[share_name] = count, max(share, NO_STOCK)
        name = "any deliveries" if count_ranges else region_name(counts)
        model = ChainModel(self.store, self.shapes)
        return Subproblem(name, model, self.values, bounds, start, self.limits)

    def buyers(
        self,
        buyers: Indices,
        cycles: Interval,
        counts: tuple[Floats, Floats],
        guesses: tuple[Floats, Floats],
        prices: tuple[float, Floats],
    ) -> list[tuple[Indices, Family]]:
        """These buyers alone, at a guessed τ and stock share, and charged `prices` for R and T.

        Each family comes with the places in `buyers` that it stands for.
        """
        cycle = math.sqrt(cycles[0] * cycles[1])
        keys = 2 * self._shape_numbers[buyers] + self.may_hold_nothing(prices[0])[buyers]
        families = []
        for key in np.unique(keys).tolist():
            own = np.flatnonzero(keys == key)
            fewest, most = counts[0][own], counts[1][own]
            start = {
                "vendor_cycle": cycle,
                "deliveries": np.clip(cycle / guesses[0][own], fewest, most),
                "stock_share": np.maximum(guesses[1][own], NO_STOCK),
            }
            family = Family(
                BuyerAlone(list(self.by_shape)[key // 2]),
                len(own),
                self.values_of(buyers[own]) | _prices(prices[0], prices[1][own], cycle),
                {"vendor_cycle": cycles, "deliveries": (fewest, most), "stock_share": (0.0, 1.0)},
                start,
                {"stock_share": _SHARES} if key % 2 else {},
            )
            families.append((own, family))
        return families

    def buyer(self, index: int, cycle: float, counts: Interval) -> Subproblem:
        """One buyer that minds only its own cost, in a cycle that is given."""
        count = min(max(cycle / self.buyer_cycles[index], counts[0]), counts[1])
        return Subproblem(
            self.chain.buyers[index].name,
            BuyerAlone(self.shapes[index]),
            self._buyer_values[index] | _prices(0.0, 0.0, cycle),
            {"vendor_cycle": (cycle, cycle), "deliveries": counts, "stock_share": (0.0, 1.0)},
            {"vendor_cycle": cycle, "deliveries": count, "stock_share": self.shares[index]},
            axes={"stock_share": _SHARES} if self._has_two_basins_alone[index] else {},
            is_part=True,
        )

    def vendors(
        self, cycles: Interval, rates: Iterable[float], prices: tuple[float, float] = (0.0, 0.0)
    ) -> Family:
        """The vendor alone, at each of these shipping rates."""
        cycle, shipped = math.sqrt(cycles[0] * cycles[1]), np.array(list(rates))
        bounds, start = self._vendor_space(cycles, cycle, shipped)
        # Under heavy decay the vendor's cost levels off, and either end may be lowest.
        levels_off = self.chain.decay_rate * cycles[1] ** self.chain.decay_shape > 1
        return Family(
            VendorAlone(self.store),
            len(shipped),
            self.chain.__dict__ | _prices(*prices, cycle),
            bounds | {"shipping_rate": (shipped, shipped)},
            start,
            {"cycle_length": (cycles[0], cycle, cycles[1])} if levels_off else {},
        )

    def _vendor_space(
        self, cycles: Interval, cycle: float, rate: Any
    ) -> tuple[dict[str, Any], dict[str, Any]]:
        fastest = self.chain.production_rate
        bounds = {
            "cycle_length": cycles,
            "shipping_rate": (0.0, fastest),
            "production_share": (0.0, 1.001),  # R ≤ P keeps it to 1; the slack gives an interior
        }
        return bounds, {
            "cycle_length": cycle,
            "shipping_rate": rate,
            "production_share": rate / fastest,
        }

    def _shape(self, buyer: Buyer) -> Shape:
        shortage = None if buyer.backlog_cost is None else Shortage("linear")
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

    def _item(self, demand: float, order_cost: float, unit_cost: float, holding_rate: float) -> Lot:
        return Lot(
            demand=demand,
            order_cost=order_cost,
            unit_cost=unit_cost,
            holding_rate=holding_rate,
            decay_rate=self.chain.decay_rate,
            decay_shape=self.chain.decay_shape,
        )


def _prices(rate_price: float, cycle_price: Any, cycle: float) -> dict[str, Any]:
    return {"rate_price": rate_price, "cycle_price": cycle_price, "reference_cycle": cycle}


def _natural_share(buyer: Buyer, chain: Chain) -> float:
    """The classical backorder share, kept clear of both ends."""
    carrying = buyer.unit_cost * (buyer.holding_rate + chain.decay_rate)
    waiting = buyer.backlog_cost or 0.0
    return min(max(waiting / ((waiting + carrying) or 1.0), 0.6), 0.95)
