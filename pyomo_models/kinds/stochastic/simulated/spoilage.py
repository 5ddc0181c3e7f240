"""Draws how many of a lot's counted units spoil, each with the same chance.

A draw is a function of its key and its path, so every variant of a rule meets the same luck however
its stock differs. The function is the SplitMix64 generator of Steele, Lea and Flood (2014), Fast
splittable pseudorandom number generators, OOPSLA.
"""

import math

import numpy as np

from pyomo_models.common.arrays import Floats
from pyomo_models.kinds.stochastic.compiling import compilable

#: Above this mean, a binomial is drawn as a normal variable with its mean and its variance.
_NEARLY_NORMAL = 100
_INCREMENT = np.uint64(0x9E3779B97F4A7C15)
_MULTIPLIERS = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


@compilable
def draw_spoiled(
    stock: Floats, chance: float, key: tuple[int, int, int], is_rough: bool, spoiled: Floats
) -> None:
    """A rough draw is the mean plus or minus a deviation, rounded at random.

    That is much faster. It has the binomial's mean, has its variance to within 1/4, and never
    leaves the range from 0 to the stock.
    """
    state = np.uint64(0)
    for part in key:
        state = _mixed(state, part)
    for path in range(len(stock)):
        units, bits = stock[path], _mixed(state, path)
        first = (float(bits >> np.uint64(32)) + 0.5) / 2.0**32
        second = (float(bits & np.uint64(2**32 - 1)) + 0.5) / 2.0**32
        if is_rough:
            deviation = math.sqrt(max(units * chance * (1 - chance) - 0.25, 0.0))
            spoiled[path] = np.floor(
                units * chance + math.copysign(deviation, first - 0.5) + second
            )
        elif chance <= 0.5:
            spoiled[path] = _binomial(units, chance, first, second)
        else:
            spoiled[path] = units - _binomial(units, 1 - chance, first, second)


@compilable
def _binomial(units: float, chance: float, first: float, second: float) -> float:
    """Turn two uniform numbers into a binomial one. The chance is at most a half."""
    mean = units * chance
    if mean == 0:
        return 0.0
    if mean > _NEARLY_NORMAL:
        normal = math.sqrt(-2 * math.log(first)) * math.cos(2 * math.pi * second)
        return np.rint(mean + math.sqrt(mean * (1 - chance)) * normal)
    count, odds = 0.0, chance / (1 - chance)
    probability = math.exp(units * math.log1p(-chance))
    while first > probability and count < units:
        first -= probability
        probability *= odds * (units - count) / (count + 1)
        count += 1
    return count


@compilable
def _mixed(state: np.uint64, number: int) -> np.uint64:
    bits = state + np.uint64(number + 1) * _INCREMENT
    bits = (bits ^ (bits >> np.uint64(30))) * _MULTIPLIERS[0]
    bits = (bits ^ (bits >> np.uint64(27))) * _MULTIPLIERS[1]
    return bits ^ (bits >> np.uint64(31))
