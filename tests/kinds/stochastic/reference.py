"""The stochastic model in plain Python, state by state, with no code from the package.

It needs `max_order`, and takes Poisson demand or listed chances. A state is the stock by age from
0, the orders under way, and the backlog. Stock with no shelf life keeps the age 0.
"""

import itertools
import math
from collections import defaultdict
from functools import cache


def poisson(mean):
    chances = [math.exp(-mean) * mean**k / math.factorial(k) for k in range(26)]
    return [*chances[:-1], 1 - sum(chances[:-1])]


def binomial(trials, chance):
    pairs = [
        (k, math.comb(trials, k) * chance**k * (1 - chance) ** (trials - k))
        for k in range(trials + 1)
    ]
    return [pair for pair in pairs if pair[1]]


def taken(stock, wanted, ages):
    stock = list(stock)
    for age in ages:
        units = min(stock[age], wanted)
        stock[age], wanted = stock[age] - units, wanted - units
    return tuple(stock), wanted


class Reference:
    def __init__(self, problem, most_backlog=40):
        self.get, self.most_backlog = problem.get, most_backlog
        self.ages = self.get("shelf_life", 1)
        self.oldest_first = range(self.ages - 1, -1, -1)
        self.waste = self.get("unit_cost", 0) + self.get("disposal_cost", 0)
        sizes = range(0, problem["max_order"] + 1, self.get("pack_size", 1))
        self.sizes = [q for q in sizes if not 0 < q < self.get("min_order", 0)]
        stock = [0] * self.ages
        for lot in self.get("lots", ()):
            stock[lot["age"]] += lot["quantity"]
        self.start = tuple(stock), (0,) * self.get("lead_time", 0), 0
        self.period = cache(self._period)

    def _period(self, stock, backlog, mean):
        """Return the expected cost after the delivery, and the chances of what survives."""
        get, cost, chances = self.get, 0.0, defaultdict(float)
        stock, backlog = taken(stock, backlog, self.oldest_first)
        excess = max(sum(stock) - get("capacity", math.inf), 0)
        stock, _ = taken(stock, excess, self.oldest_first)
        for demand, chance in enumerate(get("demand_probabilities") or poisson(mean)):
            for fresh, split in binomial(demand, get("freshest_share", 0)):
                left, short = taken(stock, fresh, range(self.ages))
                left, unmet = taken(left, short + demand - fresh, self.oldest_first)
                waiting = backlog + unmet if get("backlog_cost") else 0
                own = get("backlog_cost", 0) * waiting + get("lost_sale_cost", 0) * unmet
                if get("shelf_life"):
                    own, left = own + self.waste * left[-1], (0, *left[:-1])
                own += get("holding_cost", 0) * sum(left)
                survival = math.exp(-get("decay_rate", 0))
                cost += chance * split * (own + self.waste * (1 - survival) * sum(left))
                for kept in itertools.product(*(binomial(n, survival) for n in left)):
                    state = tuple(n for n, _ in kept), min(waiting, self.most_backlog)
                    chances[state] += chance * split * math.prod(p for _, p in kept)
        return cost + self.waste * excess, [pair for pair in chances.items() if pair[1]]

    def step(self, state, order, mean):
        stock, under_way, backlog = state
        arriving, *later = *under_way, order
        cost, chances = self.period((stock[0] + arriving, *stock[1:]), backlog, mean)
        cost += self.get("order_cost", 0) * (order > 0) - self.discount(order) * order
        return cost, [((left, tuple(later), waiting), p) for (left, waiting), p in chances]

    def discount(self, order):
        if order < self.get("break_1_quantity", math.inf):
            return 0.0
        return self.get("unit_cost") - self.get("break_1_unit_cost")

    def long_run(self, orders=None):
        """Return the least mean cost. `orders` gives the orders to choose from in a state."""
        steps, waiting = {}, [self.start]
        while waiting:
            if (state := waiting.pop()) not in steps:
                sizes = orders(state) if orders else self.sizes
                steps[state] = [self.step(state, q, self.get("demand")) for q in sizes]
                waiting += {after for _, chances in steps[state] for after, _ in chances}
        values = dict.fromkeys(steps, 0.0)
        while True:
            change = {
                state: min(cost + sum(p * values[s] for s, p in chances) for cost, chances in own)
                - values[state]
                for state, own in steps.items()
            }
            if max(change.values()) - min(change.values()) < 1e-9:
                return max(change.values())
            values = {state: values[state] + 0.7 * change[state] for state in steps}

    def min_max(self, reorder_point, level):
        def orders(state):
            position = sum(state[0]) + sum(state[1]) - state[2]
            if position > reorder_point:
                return [0]
            return [next((q for q in self.sizes if q >= level - position), self.sizes[-1])]

        return self.long_run(orders)

    def forecast(self):
        """Return the least total cost, and the first order."""
        means, lead = self.get("forecast"), self.get("lead_time", 0)

        @cache
        def best(period, state):
            if period == len(means):
                return self.run_out(state[0], means), 0
            options = []
            for order in self.sizes if period + lead < len(means) else [0]:
                cost, chances = self.step(state, order, means[period])
                options.append((cost + sum(p * best(period + 1, s)[0] for s, p in chances), order))
            return min(options)

        return best(0, self.start)

    def run_out(self, stock, means):
        left, expired = sum(stock), 0.0
        for demand, _ in zip(itertools.cycle(means[-7:]), range(self.get("shelf_life", 0))):
            stock, _ = taken(stock, demand, self.oldest_first)
            expired, stock = expired + stock[-1], (0, *stock[:-1])
        return self.waste * expired + self.discount(self.sizes[-1]) * (left - expired)
