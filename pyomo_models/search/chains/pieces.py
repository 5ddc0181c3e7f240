"""A chain's subproblems: the whole chain, one buyer, or the vendor."""

import math
from collections.abc import Sequence

from pyomo_models.cycle.accuracy import weibull_rule
from pyomo_models.cycle.quadrature import Rule
from pyomo_models.cycle.regions import decay_law
from pyomo_models.cycle.scales import decay_time, scales_of
from pyomo_models.cycle.shape import Demand, Shape, Shortage, Warehouse
from pyomo_models.papers.vendor_buyers import BuyerAlone, ChainModel, Vendor, VendorAlone
from pyomo_models.problems.chain import Buyer, Chain
from pyomo_models.problems.item import Item
from pyomo_models.problems.parameters import MAX_DELIVERIES
from pyomo_models.subproblem import Interval, Subproblem

Counts = tuple[int, ...]
Range = tuple[int, int]

#: The cycle is searched this many times above and below its natural length.
_REACH = 1e4
_DECAY_LIMIT = 12.0
#: A stock share in the basin where a buyer holds nothing and only backlogs.
NO_STOCK = 0.01
VENDOR = "the vendor"
_SHARES = (NO_STOCK, 0.15, 0.35, 0.55, 0.75, 0.95)


def region_name(counts: Sequence[int]) -> str:
    return "deliveries " + ", ".join(map(str, counts))


class Pieces:
    def __init__(self, chain: Chain, precision: int) -> None:
        self.chain = chain
        self.store = Warehouse("", decay_law(chain.decay_rate, chain.decay_shape))
        self.rule = weibull_rule([chain.decay_shape], precision) if chain.decay_rate else Rule(3)
        self.shapes = tuple(self._shape(buyer) for buyer in chain.buyers)
        self.buyer_values = [self._values(buyer) for buyer in chain.buyers]
        self.values = dict(chain.__dict__)
        for number, values in enumerate(self.buyer_values, start=1):
            self.values |= {f"buyer[{number}].{name}": value for name, value in values.items()}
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

    def allowed(self, counts: Sequence[float]) -> Counts:
        pairs = zip(counts, self.count_ranges, strict=True)
        return tuple(round(min(max(count, fewest), most)) for count, (fewest, most) in pairs)

    def open_ranges(self, near: Counts) -> list[Range]:
        """The counts to search: all that the user allows, or else up to well beyond `near`."""
        return [
            (fewest, most if self.chain.max_deliveries else min(most, 2 * count + 2))
            for (fewest, most), count in zip(self.count_ranges, near, strict=True)
        ]

    def may_hold_nothing(self, index: int, rate_price: float) -> bool:
        """Whether a buyer's cost can have a second minimum, with no stock at all.

        That takes a lost sale that costs less than it saves the vendor, or a steep decay.
        """
        buyer = self.chain.buyers[index]
        cheap = buyer.lost_sale_cost <= rate_price or self.store.decay == "steep"
        return buyer.backlog_cost is not None and cheap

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
        bounds, start = self._vendor_space((cycle, cycle) if pinned else self.cycle_range, None)
        start["cycle_length"] = cycle
        for k, (count, share) in enumerate(zip(counts, shares, strict=True)):
            count_name, share_name = f"buyer[{k + 1}].deliveries", f"buyer[{k + 1}].stock_share"
            bounds[count_name] = count_ranges[k] if count_ranges else (count, count)
            bounds[share_name] = (share, share) if pinned else (0.0, 1.0)
            start[count_name], start[share_name] = count, max(share, NO_STOCK)
        name = "any deliveries" if count_ranges else region_name(counts)
        model = ChainModel(Vendor(self.store, self.rule), self.shapes)
        return Subproblem(name, model, self.values, bounds, start, self.limits)

    def buyer(
        self,
        index: int,
        cycles: Interval,
        counts: Interval,
        guess: tuple[float, float],
        prices: tuple[float, float] = (0.0, 0.0),
    ) -> Subproblem:
        """One buyer at a guessed delivery cycle and stock share, charged `prices` for R and T."""
        cycle = math.sqrt(cycles[0] * cycles[1])
        count = min(max(cycle / guess[0], counts[0]), counts[1])
        return Subproblem(
            self.chain.buyers[index].name,
            BuyerAlone(self.shapes[index]),
            self.buyer_values[index] | _prices(prices, cycle),
            {"vendor_cycle": cycles, "deliveries": counts, "stock_share": (0.0, 1.0)},
            {"vendor_cycle": cycle, "deliveries": count, "stock_share": max(guess[1], NO_STOCK)},
            axes={"stock_share": _SHARES} if self.may_hold_nothing(index, prices[0]) else {},
            is_part=True,
            is_bound=True,
        )

    def vendor(
        self, cycles: Interval, rate: float, prices: tuple[float, float] = (0.0, 0.0)
    ) -> Subproblem:
        bounds, start = self._vendor_space(cycles, rate)
        cycle = start["cycle_length"] = math.sqrt(cycles[0] * cycles[1])
        # Under heavy decay the vendor's cost levels off, and either end may be lowest.
        levels_off = self.chain.decay_rate * cycles[1] ** self.chain.decay_shape > 1
        return Subproblem(
            VENDOR,
            VendorAlone(Vendor(self.store, self.rule)),
            self.chain.__dict__ | _prices(prices, cycle),
            bounds,
            start,
            axes={"cycle_length": (cycles[0], cycle, cycles[1])} if levels_off else {},
            is_part=True,
            is_bound=True,
        )

    def _vendor_space(
        self, cycles: Interval, rate: float | None
    ) -> tuple[dict[str, Interval], dict[str, float]]:
        fastest, shipped = self.chain.production_rate, rate or self.chain.total_demand
        bounds = {
            "cycle_length": cycles,
            "shipping_rate": (rate, rate) if rate else (0.0, fastest),
            "production_share": (0.0, 1.001),  # R ≤ P keeps it to 1; the slack gives an interior
        }
        return bounds, {"shipping_rate": shipped, "production_share": shipped / fastest}

    def _shape(self, buyer: Buyer) -> Shape:
        shortage = None if buyer.backlog_cost is None else Shortage("linear", Rule(2))
        terms = ("longest_cycle",) if buyer.demand_linear < 0 else ()
        return Shape(Demand(degree=1), self.store, None, shortage, self.rule, terms=terms)

    def _values(self, buyer: Buyer) -> dict[str, float]:
        return buyer.__dict__ | {
            "decay_rate": self.chain.decay_rate,
            "decay_shape": self.chain.decay_shape,
            "paid_unit_cost": buyer.unit_cost,
            "holding_cost": 0.0,
            "backlog_share": 1.0,
            "longest_cycle": -buyer.demand / (buyer.demand_linear or -1.0),
        }

    def _item(
        self, demand: float, order_cost: float, unit_cost: float, holding_rate: float
    ) -> Item:
        return Item(
            demand=demand,
            order_cost=order_cost,
            unit_cost=unit_cost,
            holding_rate=holding_rate,
            decay_rate=self.chain.decay_rate,
            decay_shape=self.chain.decay_shape,
        )


def _prices(prices: tuple[float, float], cycle: float) -> dict[str, float]:
    return {"rate_price": prices[0], "cycle_price": prices[1], "reference_cycle": cycle}


def _natural_share(buyer: Buyer, chain: Chain) -> float:
    """The classical backorder share, kept clear of both ends."""
    carrying = buyer.unit_cost * (buyer.holding_rate + chain.decay_rate)
    waiting = buyer.backlog_cost or 0.0
    return min(max(waiting / ((waiting + carrying) or 1.0), 0.6), 0.95)
