"""Whole results, printed text and written files, as commit 19edaae gave them.

A later release may add keys and hints. Where it corrects a result, the keys must all remain.
"""

import gzip
import json
import re
from pathlib import Path

import pytest

from tests.released.replay import columns, differences, lost_keys, replay

CASES = json.loads(gzip.decompress(Path(__file__).with_name("recorded.json.gz").read_bytes()))
#: These commands solve schedules, or bundled examples that now have a cycle_step.
CORRECTED = {
    *(f"the {model} example" for model in ("general", "schedule", "group")),
    *("studies of schedule", "dated files", "day first", "a mapped export"),
}


#: The terminal's table of a study now shows the decisions, and no price that is given.
CORRECTED.add("studies of pricing")


def without_region_policies(result):
    """Each region has gained this key, and the result has gained `warning_codes`."""
    result = {key: value for key, value in result.items() if key != "warning_codes"}
    regions = [{k: v for k, v in one.items() if k != "policy"} for one in result["regions"]]
    return result | {"regions": regions}


def as_released(line):
    """Take the same key out of a printed line of JSON."""
    if not line.startswith('{"name"'):
        return line
    return json.dumps(without_region_policies(json.loads(line.removesuffix(","))))


def reliable(result):
    """Which losing vectors of counts a chain tries on its way depends on the last digits."""
    result = without_region_policies(result)
    # A warning that no proof was tried no longer names SCIP.
    result["warnings"] = [w for w in result["warnings"] if not re.match("SCIP was|No proof", w)]
    if result["model"] != "vendor-buyers":
        return result
    return result | {"regions": [r for r in result["regions"] if r["name"] == result["region"]]}


def unwrapped(written):
    """GAMS text is wrapped by its length, which the last digits of its numbers change."""
    return {
        file: ["".join("".join(lines).split())] if file.endswith(".gms") else lines
        for file, lines in written.items()
    }


def is_corrected(problem):
    return problem.get("model") == "schedule" or "joint_order_cost" in problem


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if "problems" in case])
def test_a_recorded_problem_has_the_same_result(name):
    case = CASES[name]
    for problem, now, then in zip(case["problems"], replay(case), case["outcome"], strict=True):
        if not is_corrected(problem):
            assert list(differences(reliable(now), reliable(then))) == []
        elif then["objective"] is not None:
            assert list(lost_keys(now, then)) == []
            if problem["model"] == "group":
                assert now["objective"] == pytest.approx(then["objective"], rel=1e-6)


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if "commands" in case])
def test_a_recorded_command_has_the_same_outcome(name):
    now, then = replay(CASES[name], ["--verbose"]), CASES[name]["outcome"]
    for ran in (*now["printed"], *then["printed"]):
        # The count of statuses now comes before the remarks, and not after them.
        ran[3].sort()
        if "--inspect" in ran[0]:
            # A fraction of a year is now followed by its days, which widens that column.
            ran[2] = [re.sub(r"(?<=years) \(.*?\)| ", "", line) for line in ran[2]]
        # The list of models has gained this one.
        ran[2] = [as_released(line) for line in ran[2] if not line.startswith("stochastic ")]
    now, then = (own | {"written": unwrapped(own["written"])} for own in (now, then))
    changes = [] if name in CORRECTED else list(differences(now, then))
    if name == "the horizon example":
        # Its times are now in words, wherever a person reads them.
        changes = [
            text for text in changes if not re.search(r"\d (days?|hours?)\b|stockout_time", text)
        ]
    assert changes == []
    assert [ran[:2] for ran in now["printed"]] == [ran[:2] for ran in then["printed"]]
    assert columns(now["written"]) >= columns(then["written"])


@pytest.mark.parametrize(
    ("now", "then"),
    [(1.00001, 1.0), ("Order 12.", "Order 13."), ("a", "b"), ([1], [1, 1]), ({"a": 1}, {"b": 1})],
)
def test_a_change_is_noticed(now, then):
    assert len(list(differences({"x": [now]}, {"x": [then]}))) == 1


def test_a_lost_key_is_noticed():
    assert list(lost_keys({"a": [{"b": 1}]}, {"a": [{"b": 2, "c": 3}]})) == [".a.c"]
