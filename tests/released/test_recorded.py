"""Whole results, printed text and written files, as commit 19edaae gave them."""

import gzip
import json
from pathlib import Path

import pytest

from tests.released.replay import differences, replay

CASES = json.loads(gzip.decompress(Path(__file__).with_name("recorded.json.gz").read_bytes()))


@pytest.mark.parametrize("name", CASES)
def test_a_recorded_case_has_the_same_outcome(name):
    assert list(differences(replay(CASES[name]), CASES[name]["outcome"])) == []


@pytest.mark.parametrize(
    ("now", "then"),
    [(1.00001, 1.0), ("Order 12.", "Order 13."), ("a", "b"), ([1], [1, 1]), ({"a": 1}, {"b": 1})],
)
def test_a_change_is_noticed(now, then):
    assert len(list(differences({"x": [now]}, {"x": [then]}))) == 1
