"""One known history, in hundreds of shapes, plans as its clean totals do."""

import pytest

from tests.files.till_shapes import write_clean, write_export, write_items

GROUPS, SHAPES_IN_A_GROUP = 4, 50


def solving(command, files, *flags):
    histories = [word for file in files for word in ("--history", file)]
    common = ["--model", "stochastic", "--format", "json"]
    return command("solve", "items.csv", *histories, *common, *flags)


def plans(ran):
    return {own["name"]: own["policy"] for own in ran.json}


@pytest.mark.parametrize("group", range(GROUPS))
def test_an_export_plans_as_the_clean_history_or_asks_for_the_flag_that_does(command, group):
    write_items()
    write_clean()
    clean, questions = plans(solving(command, ["clean.csv"])), 0
    for seed in range(group * SHAPES_IN_A_GROUP, (group + 1) * SHAPES_IN_A_GROUP):
        files, flags, answers, shape = write_export(seed)
        ran = solving(command, files, *flags)
        if ran.status == 2:
            questions += shape["row"] != "unit"
            assert answers[1] in ran.err, (seed, shape, ran.err)
            ran = solving(command, files, *flags, *answers)
        assert ran.status == 0, (seed, shape, ran.err)
        assert plans(ran) == clean, (seed, shape, ran.err)
    # A reader that always asked would pass the lines above.
    assert questions < SHAPES_IN_A_GROUP / 4
