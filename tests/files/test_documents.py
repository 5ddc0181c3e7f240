import pytest

from pyomo_models import InputError
from pyomo_models.inputs.choices import Reading
from pyomo_models.inputs.reading import read_files

TWO = [
    {"name": "no", "demand": 10, "decay_rate": 0.001},
    {"name": "b", "demand": 20, "decay_rate": 0.001},
]
FIRST = '{"name": "no", "sku": "007", "demand": 10, "decay_rate": 1e-3}'
SECOND = '{"Name": "b", "Demand": "20", "Decay Rate": "0.1%", "price": null}'
DOCUMENTS = {
    "json": f"[{FIRST},\n{SECOND}]",
    "jsonl": f"{FIRST}\r\n\r\n{SECOND}\r\n",
    "toml": 'decay_rate = 0.001\n[[problems]]\nname = "no"\nsku = "007"\ndemand = 10\n'
    '[[problems]]\nname = "b"\ndemand = 20',
    "yaml": "- &a {name: no, sku: 007, demand: 010, decay_rate: 1e-3}\n"
    "- {<<: *a, name: b, demand: 20}",
}


@pytest.mark.parametrize("kind", DOCUMENTS)
@pytest.mark.parametrize("is_named", [True, False])
def test_each_format_gives_the_same_problems(saved, kind, is_named):
    entries = read_files(
        [saved(DOCUMENTS[kind], f"a.{kind}" if is_named else "a")], Reading()
    ).entries
    assert [entry.given for entry in entries] == TWO
    assert entries[0].rows[0].extra == {"sku": "007"}


def test_a_bad_line_spoils_no_other(saved):
    entries = read_files([saved(f"{FIRST}\n{{oops\n{SECOND}", "a.jsonl")], Reading()).entries
    assert [bool(entry.fault) for entry in entries] == [False, True, False]
    assert "line 2" in str(entries[1].fault)


def test_an_unknown_amount_is_left_for_validation_to_refuse(saved):
    (entry,) = read_files([saved({"warehouse": 500, "remark": "urgent"})], Reading()).entries
    assert (entry.given, entry.rows[0].extra) == ({"warehouse": 500}, {"remark": "urgent"})


LAUGHS = "a0: &a0 [1]\n" + "".join(f"a{k + 1}: &a{k + 1} [{f'*a{k}, ' * 9}]\n" for k in range(12))


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("a.json", '{"demand": 1,\n "demand": 2}', "duplicate"),
        ("a.json", '{"demand": 1,\n oops}', "line 2"),
        ("a.json", "[" * 100_000, "nesting"),
        ("a.json", "[" * 20 + "]" * 20, "nesting"),
        ("a.json", '{"demand": ' + "9" * 5000 + "}", "cannot be read"),
        ("a.json", "[]", "no problem"),
        ("a.json", "3", "named parameters"),
        ("a.toml", "demand = 1\nmodel = general", "line 2"),
        ("a.toml", "a = " + "[" * 100_000, "nesting"),
        ("a.toml", "a." * 100_000 + "a = 1", "nesting"),
        ("a.yaml", "demand: 1\ndemand: 2", "duplicate"),
        ("a.yaml", "demand: !!python/object/apply:os.getcwd []", "line 1"),
        ("a.yaml", "[" * 100_000, "nesting"),
        ("a.yaml", "&a [*a]", "nesting"),
        ("a.yaml", LAUGHS, "aliases"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_document_is_refused(saved, name, text, words):
    with pytest.raises(InputError, match=f"{name}.*{words}"):
        read_files([saved(text, name)], Reading())
