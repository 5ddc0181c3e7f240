"""The stock to come as a band, and waste against fill rate."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from pyomo_models.checker.ordering import PeriodFlows, starting_with
from pyomo_models.drawing.canvas import BLUE, GREEN, GREY, ORANGE, RED, canvas, legend_below
from pyomo_models.engine.settings import Settings
from pyomo_models.errors import InputError
from pyomo_models.kinds.stochastic.evaluation import stock_band
from pyomo_models.kinds.stochastic.policy import mean_stock, waste_share
from pyomo_models.kinds.stochastic.problem import Stochastic
from pyomo_models.kinds.stochastic.search import StochasticPlan, StochasticSearch
from pyomo_models.result import Result

#: The other policies on the curve are the best ones if a shortage costs so many times as much.
_FACTORS = (0.1, 0.25, 0.5, 2, 4, 10, 30)
_MOST_PERIODS = 120


def draw_stock(problem: Stochastic, result: Result) -> Figure:
    plan = _plan_of(problem, result)
    rule = starting_with(result.policy.order_now, plan.best.rule)
    band = stock_band(problem, rule, plan.seed, min(plan.memory, _MOST_PERIODS // 4))
    periods = band["period"]
    figure, (stock, flows) = canvas(5.0, 2)
    stock.fill_between(
        periods, band["low"], band["high"], color=BLUE, alpha=0.2, lw=0, label="8 cases in 10"
    )
    stock.plot(periods, band["closing_stock"], color=BLUE, label="mean closing stock")
    stock.set_ylim(bottom=0)
    stock.set_ylabel("stock")
    flows.bar(periods, band["delivery"], color=GREEN, alpha=0.4, label="mean delivery")
    flows.plot(periods, band["demand"], color="black", label="demand")
    flows.plot(periods, band["unmet"], color=RED, label="not served from stock")
    flows.plot(periods, band["waste"], color=ORANGE, label="waste")
    flows.set_ylabel("units a period")
    ticks = periods[:: 1 + len(periods) // 7].astype(int)
    flows.set_xticks(ticks, [str(problem.dates[t - 1] if problem.dates else t) for t in ticks])
    flows.set_xlabel("" if problem.dates else "period")
    flows.tick_params(axis="x", labelsize=8)
    legend_below(figure, 3)
    return figure


def draw_trade_off(problem: Stochastic, result: Result) -> Figure:
    plan = _plan_of(problem, result)
    system = plan.system
    # Goods that are never wasted pay for their service in stock.
    can_waste = bool(problem.shelf_life or system.decays)
    height = waste_share if can_waste else mean_stock

    def point(flows: PeriodFlows) -> tuple[float, float]:
        return system.fill_rate(flows.unmet), height(system, flows)

    others = StochasticSearch(problem, Settings(seed=plan.seed)).with_other_shortage_costs(
        plan, _FACTORS
    )
    curve = sorted(point(flows) for flows in [plan.best.flows, *others] if flows.delivery)
    figure, (panel,) = canvas(3.8)
    panel.plot(
        *np.reshape(curve, (-1, 2)).T,
        "o-",
        color=BLUE,
        ms=3,
        label="best at other costs of a shortage",
    )
    panel.plot(*point(plan.by_min_max.flows), "s", color=ORANGE, label="best min-max rule")
    panel.plot(*point(plan.best.flows), "*", color=RED, ms=15, label="this policy")
    if problem.fill_rate:
        panel.axvline(problem.fill_rate, color=GREY, ls=":", label="target")
    panel.xaxis.set_major_formatter(PercentFormatter(1.0))
    if can_waste:
        panel.yaxis.set_major_formatter(PercentFormatter(1.0))
    panel.set_xlabel("fill rate")
    panel.set_ylabel("waste" if can_waste else "mean stock")
    legend_below(figure, 4)
    return figure


def _plan_of(problem: Stochastic, result: Result) -> StochasticPlan:
    """Find the result's rule again, as a result holds only today's order."""
    is_open = problem.method == "auto"
    alike = problem.changed({"method": result.policy.method}) if is_open else problem
    finding = StochasticSearch(alike, Settings(seed=result.policy.seed)).run()
    if finding.plan is None:
        raise InputError(f"there is no policy to plot: {finding.message}")
    return finding.plan
