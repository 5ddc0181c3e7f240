from tests.cases import CREDIT, optimum


def test_the_list_tells_what_works(command):
    works = {row["solver"]: row["works"] for row in command("solvers", "--format", "json").json}
    assert all(works[name] for name in ("ipopt", "bonmin", "scip", "pounce"))
    ran = command("solvers", "--solver", "nonsense")
    assert ran.status == 1 and "not installed" in ran.out


def test_a_file_compares_them(command, saved):
    ran = command("solvers", saved(CREDIT), "--format", "json")
    assert ran.status == 0
    assert len(ran.json) >= 4
    assert all(row["agrees"] and row["seconds"] > 0 for row in ran.json)
    assert ran.json[1]["objective"] == optimum(CREDIT["name"])
