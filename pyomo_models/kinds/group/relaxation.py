"""The items, each solved alone at prices for the shared limits.

At any prices, the items' least priced costs, less what the limits are worth, are a lower bound on
the group's cost. Every optimum found on the way is kept as an option for its item.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pyomo_models.common.arrays import Floats
from pyomo_models.common.modelling import cost_parts
from pyomo_models.cycle.shape import Shape
from pyomo_models.kinds.group.model import RelaxedItem
from pyomo_models.kinds.group.problem import LIMITS, Group, Product
from pyomo_models.kinds.item.packs import at_packs, pack_range
from pyomo_models.kinds.item.regions import cycle_regions
from pyomo_models.kinds.item.search import search_regions
from pyomo_models.nonlinear.coroutines import Finding, Search, concurrently, guarded
from pyomo_models.nonlinear.subproblem import Candidate, Subproblem


class ItemOption(NamedTuple):
    """One policy of one item."""

    #: As minimised, and without the prices.
    value: float
    #: Of each of the group's limits.
    use: tuple[float, ...]
    #: Its region and its packs. Within one choice, the policy can move freely.
    choice: tuple[str, int]
    found: Candidate


class UnsolvedItem(Exception):
    """An item has no answer, and so the group has none."""

    def __init__(self, item: Product, finding: Finding) -> None:
        self.item, self.finding = item, finding


class Relaxation:
    def __init__(self, group: Group, precision: int) -> None:
        self.group, self.items, self.precision = group, group.planned, precision
        self.names, self.limits = tuple(group.limits), np.array(list(group.limits.values()))
        self.regions = [self.regions_of(item) for item in self.items]
        self.options: list[dict[tuple[object, ...], ItemOption]] = [{} for _ in self.items]
        #: The best bound so far, and its prices.
        self.bound, self.multipliers = -math.inf, 0 * self.limits
        #: Whether the solver has failed on some plan, which is then not ruled out.
        self.has_stalled = False

    def regions_of(self, item: Product) -> list[Subproblem]:
        modeller = _timed if self.group.joint_order_cost else RelaxedItem
        regions = cycle_regions(item, self.precision, blueprint=modeller)
        # A price on the stock can give a cycle with a shortage a second basin.
        survey: dict[str, Any] = (
            {"surveyed": None} if self.names and item.backlog_cost is not None else {}
        )
        return [region._replace(is_part=True, **survey) for region in regions]

    def priced(self, region: Subproblem, multipliers: Floats) -> Subproblem:
        return region._replace(values={**region.values, **self.as_values(multipliers)})

    def as_values(self, multipliers: Floats) -> dict[str, float]:
        given = dict(zip(self.names, multipliers.tolist(), strict=True))
        return {f"{name}_price": given.get(name, 0.0) for name in LIMITS}

    def round(self, multipliers: Floats) -> Search[list[list[ItemOption]]]:
        """Each item's options at these prices, the best first."""
        values = self.as_values(multipliers)
        findings = yield from concurrently(
            [
                guarded(
                    search_regions(item, [r._replace(values={**r.values, **values}) for r in own])
                )
                for item, own in zip(self.items, self.regions, strict=True)
            ]
        )
        return self.offers(findings, multipliers)

    def offers(self, findings: Sequence[Finding], multipliers: Floats) -> list[list[ItemOption]]:
        offers = []
        for index, finding in enumerate(findings):
            if finding.status not in ("optimal", "unbounded"):
                raise UnsolvedItem(self.items[index], finding)
            # As for an item alone, a policy at the search's limit counts only if there is no other.
            finite = [found for found in finding.rivals if not found.on_limits]
            shrinking = [f for f in finding.rivals if f.on_limits.get("cycle_length") == -1]
            kept = sorted(finite + shrinking or finding.rivals, key=lambda found: found.value)
            offers.append([self._kept(index, found, multipliers) for found in kept])
        if not self.group.joint_order_cost:
            self.raise_bound(
                sum(own[0].found.value for own in offers) - multipliers @ self.limits, multipliers
            )
        return offers

    def raise_bound(self, bound: float, multipliers: Floats) -> None:
        if bound > self.bound:
            self.bound, self.multipliers = float(bound), multipliers

    def add_packs_near(self, centres: Sequence[ItemOption], reach: int) -> Search[None]:
        """Add options with a few packs more or fewer than each item has in `centres`."""
        wanted = {}
        for index, (item, centre) in enumerate(zip(self.items, centres, strict=False)):
            known = {option.choice for option in self.options[index].values()}
            for region in self.regions[index] if item.pack_size else ():
                fewest, most = pack_range(region, item.pack_size or 1.0)
                for packs in range(centre.choice[1] - reach, centre.choice[1] + reach + 1):
                    if fewest <= packs <= most and (region.region, packs) not in known:
                        priced = self.priced(region, self.multipliers)
                        wanted[index, region.region, packs] = at_packs(
                            priced, item, packs, centre.found
                        )
        answers = (yield list(wanted.values())) if wanted else []
        for (index, *_), optima in zip(wanted, answers, strict=True):
            for found in (found for found in optima.candidates[:1] if not found.on_limits):
                self._kept(index, found, self.multipliers)

    def _kept(self, index: int, found: Candidate, multipliers: Floats) -> ItemOption:
        use = tuple(found.solution[f"{name}_use"] for name in self.names)
        value = found.value - sum(p * u for p, u in zip(multipliers.tolist(), use, strict=True))
        if found.value > 1e4 * abs(value):  # the prices would leave it few digits
            value = own_value(found.solution)
        size = self.items[index].pack_size
        choice = (
            found.subproblem.region,
            round(found.solution["order_quantity"] / size) if size else 0,
        )
        option = ItemOption(value, use, choice, found)
        self.options[index].setdefault((choice, *(f"{u:.7g}" for u in use)), option)
        return option


def own_value(solution: dict[str, float]) -> float:
    """An item's cost, or minus its profit."""
    return sum(cost_parts(solution).values()) - solution.get("margin", 0.0)


def _timed(shape: Shape, seeks_profit: bool) -> RelaxedItem:
    """With a range for its cycle, which the joint search narrows."""
    terms = shape.terms if "cycle" in shape.terms else (*shape.terms, "cycle")
    return RelaxedItem(shape._replace(terms=terms), seeks_profit)
