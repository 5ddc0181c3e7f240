"""Stock over the calendar, by lot."""

from itertools import cycle

import numpy as np
from matplotlib.figure import Figure

from pyomo_models.drawing.canvas import BLUE, GREEN, GREY, ORANGE, RED, canvas, legend_below
from pyomo_models.kinds.schedule.check import ScheduleAccount
from pyomo_models.kinds.schedule.problem import Schedule
from pyomo_models.result import Result

_LOT_COLOURS = (BLUE, "#56B4E9")


def draw_stock(problem: Schedule, result: Result) -> Figure:
    account, count = ScheduleAccount(problem, result.policy), len(problem.demands)
    figure, (stock, sales) = canvas(5.0, 2)
    # Each period is drawn from its delivery to the end of its sales.
    x = np.repeat(np.arange(1, count + 2), 2)[1:-1]
    top, colours, labels = np.zeros(2 * count), cycle(_LOT_COLOURS), {True: "ordered lots"}
    labels[False] = "on hand or on order"
    for lot in account.lots:
        own = slice(2 * lot.arrives - 2, 2 * (lot.arrives + len(lot.levels)) - 2)
        level, colour = np.ravel(lot.levels), next(colours) if lot.is_ordered else ORANGE
        label = labels.pop(lot.is_ordered, "")
        stock.fill_between(x[own], top[own], top[own] + level, color=colour, lw=0, label=label)
        top[own] += level
    periods = np.arange(1, count + 1)
    flows = {name: np.array([row[name] for row in account.periods]) for name in account.periods[0]}
    arrivals, thrown = periods[flows["delivery"] > 0], periods[flows["written_off"] > account.tiny]
    stock.plot(arrivals, top[2 * arrivals - 2], "v", color=GREEN, label="delivery")
    expiries = [lot.last + 1 for lot in account.lots if lot.last <= count]
    for when, style, label in ((expiries, "|", "a lot's expiry"), (thrown, "x", "written off")):
        if len(when):
            stock.plot(when, np.zeros(len(when)), style, color=RED, clip_on=False, label=label)
    for name, style in (("safety_stock", ":"), ("capacity", "--")):
        if level_given := getattr(problem, name):
            stock.axhline(level_given, color=GREY, ls=style, lw=1, label=name.replace("_", " "))
    edges = np.arange(1, count + 2)
    sales.stairs(problem.demands, edges, color="black", label="forecast")
    if flows["lost_sales"].any():
        sales.stairs(flows["lost_sales"], edges, color=RED, fill=True, label="lost sales")
    stock.set_ylabel("stock")
    sales.set_ylabel("demand")
    ticks = periods[:: 1 + count // 7]
    sales.set_xticks(ticks, [str(problem.dates[t - 1] if problem.dates else t) for t in ticks])
    sales.set_xlabel("" if problem.dates else "period")
    sales.tick_params(axis="x", labelsize=8)
    legend_below(figure, 4)
    return figure
