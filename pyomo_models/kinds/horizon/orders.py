"""Builds the solver's requests for a season: single orders over given spans, or a whole plan."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Broadcast, Floats, Indices
from pyomo_models.cycle import accuracy
from pyomo_models.cycle.durations import longest_shortage
from pyomo_models.cycle.phases import dates_of, layouts, storage_cases
from pyomo_models.cycle.scales import scales_of
from pyomo_models.cycle.shape import Purchase, Shape
from pyomo_models.cycle.terms import OPEN
from pyomo_models.kinds.horizon.model import OrderModel, SeasonModel
from pyomo_models.kinds.horizon.problem import Horizon
from pyomo_models.nonlinear.coroutines import Search, solve_families
from pyomo_models.nonlinear.instances import program_of
from pyomo_models.nonlinear.subproblem import Assembly, Family, FamilyOptima, Subproblem, row_of
from pyomo_models.solvers.backends.linked import LinkTerm

#: A start lies at least this share of its order's length inside its bounds.
_INSIDE = 1e-4
#: With impatient customers, both a short and a long shortage can be a local optimum.
_SHORTAGE_SHARES = np.array([0.1, 0.6, 1.0])


class SeasonPlan(NamedTuple):
    #: The times s_0 to s_n at which the orders run out.
    times: Floats
    #: For each order, the index of its region and its solution.
    regions: Indices
    solutions: list[dict[str, float]]
    #: The objective as minimised.
    value: float


class SpanCosts(NamedTuple):
    """The best order for each of many spans of time, in each region."""

    optima: list[FamilyOptima]
    #: The costs, with a row for each region. A span that a region cannot cover costs infinity.
    values: Floats

    @property
    def least(self) -> Floats:
        return self.values.min(axis=0)

    def plan(self, times: Floats, spans: Indices, regions: Indices | None = None) -> SeasonPlan:
        """Return the plan made of these spans, each in its cheapest region by default."""
        regions = self.values[:, spans].argmin(axis=0) if regions is None else regions
        solutions = [
            row_of(self.optima[r].solution, k) for r, k in zip(regions, spans, strict=True)
        ]
        return SeasonPlan(times, regions, solutions, float(self.values[regions, spans].sum()))


class SeasonOrders:
    def __init__(self, season: Horizon, precision: int) -> None:
        self.season, self.length = season, season.horizon
        self.lot = lot = season.lot
        self.scales = scales_of(lot)
        self.names, self.models = zip(*self._regions(precision), strict=True)
        self.values = lot.__dict__ | OPEN | {"price": lot.price or 0.0}
        self.values |= {"paid_unit_cost": lot.unit_cost, "time_scale": self.scales.own_time}
        self.values["shelf_life"] = lot.shelf_life or np.inf
        self.values["longest_shortage"] = longest_shortage(lot)

    def _regions(self, precision: int) -> Iterator[tuple[str, OrderModel]]:
        lot, scales, dates = self.lot, self.scales, dates_of(self.lot)
        demand = accuracy.demand_of(lot)._replace(is_dated=True)
        shortage = accuracy.shortage_of(lot, scales, demand, precision)
        purchase = Purchase(disposes=bool(lot.disposal_cost))
        for has_own, rents in storage_cases(lot, shortage is not None):
            own = accuracy.warehouse_of(lot, scales, "", precision, rents)
            rented = accuracy.warehouse_of(lot, scales, "rented_", precision, has_own)
            terms: tuple[str, ...] = ("shelf_life",) if has_own or rents else ()
            if shortage:
                terms += ("shortage",)
            if lot.capacity and has_own and not rents:
                terms += ("capacity",)
            stores = own if has_own else None, rented if rents else None
            for name, phases, _ in layouts(*stores, dates):
                shape = Shape(demand, phases, shortage, dates.has_credit, terms, purchase=purchase)
                yield name, OrderModel(shape, lot.sense == "profit")

    def cost_spans(
        self, begins: Floats, ends: Floats, *, is_relaxed: bool = False
    ) -> Search[SpanCosts]:
        """Find the best single order for each span, in each region.

        With `is_relaxed` the limits on time and space are dropped, so that even a span which is too
        long gets a region and a starting point.
        """
        length, values = ends - begins, self.values
        if is_relaxed:
            values = values | {"shelf_life": np.inf, "longest_shortage": np.inf}
            values |= {} if self.lot.can_rent else {"capacity": np.inf}
        short = (0.2 if self.values["longest_shortage"] > 0 else 0.0) * length
        start: dict[str, Floats] = dict.fromkeys(
            ("own_time", "own_cover", "own_aged_time"), length - short
        )
        start |= dict.fromkeys(("rented_time", "rented_aged_time"), (length - short) / 2)
        start |= {"shortage_time": short, "begins": ends, "ends": ends}
        bounds = self._bounds() | {"begins": (begins, begins), "ends": (ends, ends)}
        axes = {"shortage_time": length[:, None] * _SHORTAGE_SHARES} if self.lot.impatience else {}
        families = [
            Family(model, len(length), values, bounds, start, axes) for model in self.models
        ]
        optima = yield from solve_families(families)
        return SpanCosts(optima, np.array([found.value for found in optima]))

    def assembly(self, plan: SeasonPlan) -> tuple[Assembly, list[Indices]]:
        """Return the plan's NLP with a part for each region, and the orders in each part."""
        last, parts, links = len(plan.regions) - 1, [], []
        members = [np.flatnonzero(plan.regions == region) for region in np.unique(plan.regions)]
        for part, own in enumerate(members):
            model = self.models[plan.regions[own[0]]]
            starts = [self._start(plan, k) for k in own.tolist()]
            start = {name: np.array([one[name] for one in starts]) for name in starts[0]}
            bounds = self._bounds() | self._ends(own, last)
            parts.append(Family(model, len(own), self.values, bounds, start))
            # Equation k says that order k ends when order k + 1 begins.
            has_next, has_previous = np.flatnonzero(own < last), np.flatnonzero(own > 0)
            links.append(LinkTerm(part, "ends", own[has_next], has_next, 1))
            links.append(LinkTerm(part, "begins", own[has_previous] - 1, has_previous, -1))
        return Assembly(parts, links), members

    def whole(self, plan: SeasonPlan) -> Subproblem:
        """Return the plan's NLP as one Pyomo model, which a hook or another solver needs."""
        count, bounds, start = len(plan.regions), {}, {}
        for k in range(count):
            own = self._bounds() | self._ends(np.array(k), count - 1)
            for name, level in self._start(plan, k).items():
                start[f"order[{k + 1}].{name}"] = level
                lower, upper = own[name]
                bounds[f"order[{k + 1}].{name}"] = float(lower), float(upper)
        model = SeasonModel(tuple(self.models[region] for region in plan.regions))
        return Subproblem(region_name(count), model, _ForEachOrder(self.values), bounds, start)

    def _bounds(self) -> dict[str, tuple[Broadcast, Broadcast]]:
        own, rented = ((0.0, limit) for limit in (self.scales.own_limit, self.scales.rented_limit))
        if self.season.deliveries:
            own = rented = (0.0, self.length)
        bounds = {"own_time": own, "own_aged_time": own, "own_cover": (0.0, np.inf)}
        bounds |= {"rented_time": rented, "rented_aged_time": rented}
        return bounds | {"shortage_time": (0.0, self.length)}

    def _ends(self, orders: Indices, last: int) -> dict[str, tuple[Broadcast, Broadcast]]:
        return {
            "begins": (0.0, np.where(orders == 0, 0.0, self.length)),
            "ends": (np.where(orders == last, self.length, 0.0), self.length),
        }

    def _start(self, plan: SeasonPlan, order: int) -> dict[str, float]:
        """Return one order's start. It also sets the scales, so no entry may be 0."""
        names = program_of(self.models[plan.regions[order]]).variable_names
        length = max(plan.times[order + 1] - plan.times[order], _INSIDE * self.length)
        start = {name: max(plan.solutions[order][name], _INSIDE * length) for name in names}
        return start | {"begins": start["begins"] if order else length}


class _ForEachOrder(Mapping[str, float]):
    """All orders have the same data, under names such as order[3].demand."""

    def __init__(self, values: Mapping[str, float]) -> None:
        self._values = values

    def __getitem__(self, name: str) -> float:
        return self._values[name.rpartition(".")[2]]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)


def region_name(count: int) -> str:
    return f"deliveries {count}"


def times_of(solutions: Sequence[Mapping[str, float]]) -> Floats:
    return np.maximum.accumulate([0.0, *(solution["ends"] for solution in solutions)])
