"""Seeded sales, and short cuts to plan from them."""

import json

import numpy as np
import pandas as pd

import pyomo_models as pm

TERMS = {"unit_cost": 1, "price": 2.2, "holding_cost": 0.01, "lead_time": 1, "shelf_life": 3}
TERMS |= {"time_unit": "day"}
WEEK = np.array([0.8, 0.8, 0.9, 1.0, 1.2, 1.6, 0.7])
MONDAY = "2025-06-02"


def sales_of(series, start=MONDAY, step="D"):
    """A long table from each item's amounts. NaN stands for no row."""
    wide = pd.DataFrame(series)
    wide.index = pd.date_range(start, periods=len(wide), freq=step)
    long = wide.rename_axis(index="date", columns="item").stack().dropna()
    return long.rename("sold").reset_index()


def poisson(mean, days, seed=0):
    return 1.0 * np.random.default_rng(seed).poisson(mean * np.resize(WEEK, days))


def planned(sales, terms=None, **choices):
    """The plan by name, with each forecast and spread as an array."""
    defaults = TERMS | {"model": "stochastic"} | (terms or {})
    plan = pm.solve_many(choices.pop("items", None), history=sales, defaults=defaults, **choices)
    for column in {"forecast", "forecast_sd"} & set(plan):
        lists = plan[column].fillna("[]")
        plan[column] = [np.array(json.loads(cell)) for cell in lists]
    return plan.set_index("name")


def driven(means, past, seed=0, **drivers):
    """Poisson sales around each item's means, with drivers. Rows from `past` on have no sales."""
    rng, frames = np.random.default_rng(seed), []
    for item, own in means.items():
        sold = np.where(np.arange(len(own)) < past, rng.poisson(own), np.nan)
        dates = pd.date_range(MONDAY, periods=len(own))
        frames.append(pd.DataFrame({"date": dates, "item": item, "sold": sold, **drivers}))
    return pd.concat(frames, ignore_index=True)


def explained(command, sales, *drivers, flags=()):
    """The JSON results by name, or by name and shop."""
    sales.to_csv("sales.csv", index=False)
    terms = [f"{name}={value}" for name, value in TERMS.items()]
    named = [word for driver in drivers for word in ("--driver", driver)]
    call = ["--history", "sales.csv", "--model", "stochastic", *named, *flags, "--format", "json"]
    results = command("solve", *call, "--default", *terms).json
    shops = (own["extra"].get("store") for own in results)
    return {(r["name"], s) if s else r["name"]: r for r, s in zip(results, shops, strict=True)}
