from clo_select.bench.commands import Command, Desk
from clo_select.bench.isolation import Isolated
from clo_select.bench.studies import start_up


def test_each_command_is_a_ratio_to_the_imports(monkeypatch):
    monkeypatch.setattr(start_up, "isolated", lambda _: Isolated(None, 2.0, None, 1.0))
    monkeypatch.setattr(Desk, "run", lambda *_: Command({}, 5.0, None, 3.0))
    [table] = start_up.run({"loans": 10, "repeats": 3}, print)
    assert [list(row[1:]) for row in table.rows[:2]] == [[2, 1, 1, 1], [5, 2.5, 3, 3]]
