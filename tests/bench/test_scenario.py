import re
from pathlib import Path

import pytest

from clo_select.bench.benchmark import bench
from clo_select.bench.runs import plan
from clo_select.bench.scenario import Scenario, find_scenario
from clo_select.errors import InputError
from clo_select.tape.formats.settings_file import read_toml
from clo_select.validation import checked

SCENARIOS = Path(__file__).parents[2] / "scenarios"
TAPE = '[[tape]]\nname = "small"\nloans = 50\n'
METHOD = '[[method]]\nname = "direct"\n'


def runs_of(path, **settings):
    content = {key: value for key, value in read_toml(path).items() if key not in ("title", "note")}
    return list(plan(checked(Scenario, content, folder=path.parent), path.parent, **settings))


def test_every_scenario_names_a_study_or_plans_its_runs():
    for path in set(SCENARIOS.glob("*.toml")) - {SCENARIOS / "own-tape.toml"}:
        study = read_toml(path).get("study")
        if study:
            assert list(SCENARIOS.parent.glob(f"clo_select/bench/studies/{study.replace('-', '_')}*")), path
        else:
            assert runs_of(path), path


def test_the_papers_scenario_is_found_by_name_and_can_be_given_an_hour(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runs = runs_of(find_scenario("paper"), time_limit=3600)
    assert len(runs) == 2 * 2 * 9
    assert {run.task.time_limit for run in runs} == {3600}
    assert {run.task.clusters for run in runs if run.label == "program4"} == {200, 2500}


def test_a_runs_key_follows_its_files_and_the_machine_but_not_its_label(tmp_path):
    (tmp_path / "loans.csv").write_text("notional\n1\n")
    (tmp_path / "deal.toml").write_text('[pool]\ninclude = "ids.txt"')
    (tmp_path / "ids.txt").write_text("1")
    scenario = tmp_path / "s.toml"
    scenario.write_text(
        f'[[tape]]\nname = "t"\npath = "loans.csv"\n[[deal]]\nname = "d"\nfile = "deal.toml"\n{METHOD}'
    )

    def key_after(name, more, cores=2):
        (tmp_path / name).write_text((tmp_path / name).read_text() + more)
        return runs_of(scenario)[0].task.key({"cores": cores})

    keys = [key_after("s.toml", ""), key_after("s.toml", "", cores=3), key_after("loans.csv", "2\n")]
    keys += [key_after("ids.txt", "\n2"), key_after("deal.toml", "\nmin_notional = 2")]
    keys += [key_after("s.toml", "time_limit = 5\n")]
    assert len(set(keys)) == len(keys)
    assert key_after("s.toml", 'label = "ours"\n') == keys[-1]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (TAPE + METHOD.replace("direct", "drect"), 'Did you mean "direct"?'),
        (TAPE + METHOD + METHOD, "Give one a `label`"),
        (TAPE + METHOD + 'tapes = "smal"', 'no tape "smal"'),
        (TAPE + 'path = "x.csv"\n' + METHOD, "either `path`"),
        ("time_limt = 1\n" + TAPE + METHOD, 'Did you mean "time_limit"?'),
        (
            TAPE + METHOD + '[[deal]]\nname = "d"\nterms.pool.min_notional = "200%"',
            'Deal "d", pool.min_notional',
        ),
        (TAPE + METHOD + '[[published]]\ntape = "small"\ndeal = "default deal"\nvalue.x = 1', 'no method "x"'),
        (TAPE, "method"),
        ('study = "whole-comand"', 'Did you mean "whole-command"?'),
        ('study = "whole-command"\nloans = 0', "loans"),
    ],
)
def test_a_faulty_scenario_is_refused_before_anything_is_written(tmp_path, text, words):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(InputError, match=re.escape(words)):
        bench(tmp_path / "s.toml", tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("name", "words"), [("quik", 'Did you mean "quick"'), ("own-tape", "no tape at .*loans.csv")]
)
def test_a_missing_scenario_or_tape_is_named(name, words):
    with pytest.raises(InputError, match=words):
        bench(name)
