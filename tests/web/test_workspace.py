import io

import pandas as pd
import pytest

import clo_select as clo
from clo_select.cli.app import main
from clo_select.web.draft import Edit
from clo_select.web.forms import JOBS, description

TAPE = b"""\
ref,owed,pd,lgd,maturity,rate,state
A,100,0.01,0.4,3,0.05,CA
B,200,0.02,0.4,4,0.06,CA
C,300,0.03,0.4,5,0.07,NY
D,400,0.04,0.4,6,0.08,TX
E,0,0.04,0.4,6,0.08,TX
"""


@pytest.fixture
def mapped(client):
    client.ask("tape/loans.csv", "PUT", TAPE)
    client.edit((["tape", "columns"], {"loan_id": "ref", "notional": "owed"}))
    return client


def test_every_job_names_forms_that_exist_and_starts_as_a_valid_deal():
    forms = description()  # which fails for a field whose key the deal does not have
    for job in JOBS.values():
        assert set(job.forms) <= set(forms["forms"])
        assert set(job.limits) <= set(forms["limits"])
        clo.Deal.from_dict(job.terms)
    every = [
        field for form in (*forms["forms"].values(), *forms["limits"].values()) for field in form["fields"]
    ]
    assert all(field["choices"] for field in every if field["control"] == "choice")


def test_every_field_marked_percent_is_one_that_the_deal_reads_as_a_percentage(client):
    forms = description()
    sections = [(form, form.get("repeats")) for form in forms["forms"].values()]
    for form, section in [*sections, *((form, "limit") for form in forms["limits"].values())]:
        for field in (field for field in form["fields"] if field["control"] in ("percent", "percents")):
            client.workspace.new_deal()
            key = [*(section.split(".") if section else ()), *[0] * bool(section), *field["key"].split(".")]
            key[1:1] = [0] * (section == "facility.bucket")
            client.workspace.edit([Edit(key=key, value="5%")])
            assert "expected a number" not in str(client.workspace.state()["faults"]), key


def test_the_ratings_on_offer_are_those_of_the_deals_scale(client):
    assert client.ask("state")["ratings"][:2] == ["AAA", "AA"]
    client.ask("files/scale.csv", "PUT", b"rating,1\nGood,0.01\nPoor,0.1\n")
    state = client.edit((["ratings", "scale"], "scale.csv"), (["limit", 0], {"tranche": "senior"}))
    assert state["ratings"] == ["Good", "Poor"]


def test_a_mapping_mends_the_tape(client):
    client.ask("tape/loans.csv", "PUT", TAPE)
    assert client.ask("survey")["missing"] == ["notional"]
    client.edit((["tape", "columns", "notional"], "owed"))
    survey = client.ask("survey")
    assert (survey["ready"], survey["live"]) == (True, {"loans": 4, "notional": 1000})


def test_each_rule_counts_its_loans_while_another_is_unfinished(mapped):
    state = mapped.edit(
        (["eligibility", 0], {"column": "pd", "max": "3.5%"}),
        (["limit", 0], {"by": "state", "max_share": "lots"}),
        (["limit", 1], {"by": "state", "where": {"column": "maturity", "max": 4}, "max_share": "40%"}),
        (["limit", 2], {"by": "county", "max_share": "40%"}),
    )
    assert list(state["faults"]) == ["limit[1].max_share"]
    assert state["deal"]["limit"][0]["max_share"] == "lots"
    survey = mapped.ask("survey")
    rule, limit, unknown = (survey["reach"][key] for key in ("eligibility[1]", "limit[2]", "limit[3]"))
    assert (rule["loans"], rule["notional"]) == (1, 400)
    assert (limit["loans"], limit["notional"], limit["groups"], limit["standing"]["actual"]) == (2, 300, 1, 0.5)
    assert "county" in unknown["fault"]
    assert dict(survey["contents"]["state"]["values"]) == {"CA": 2, "NY": 1, "TX": 1}


def test_a_facilitys_rules_count_its_own_loans_on_a_tape_of_balances_alone(client):
    client.ask("tape/loans.csv", "PUT", b"loan_id,notional,state\nA,100,CA\nB,300,NY\nC,600,TX\n")
    client.ask("job", "POST", {"job": "allocation"})
    client.edit(
        (["facility", 0, "eligibility", 0], {"column": "state", "not_in": ["TX"]}),
        (["facility", 0, "limit", 0], {"by": "state", "max_share": "50%", "excess": True}),
        (["facility", 1], {"name": "Not yet priced"}),
    )
    reach = client.ask("survey")["reach"]
    assert reach["facility[1].eligibility[1]"]["notional"] == 600
    assert reach["facility[1].limit[1]"]["standing"]["actual"] == 0.75


def test_a_deal_file_with_a_slip_leaves_the_deal_as_it_was(mapped):
    before = mapped.ask("state")["text"]
    message = mapped.ask("deal/mine.toml", "PUT", b"[pool]\nmin_notional = 60%", status=400)["message"]
    assert message.startswith("mine.toml line 2 is not valid TOML")
    assert mapped.ask("state")["text"] == before


def test_changes_are_undone_one_request_at_a_time(mapped):
    texts = [mapped.ask("state")["text"], mapped.edit((["pool", "max_notional"], 900))["text"]]
    mapped.ask("deal", "DELETE")
    assert [mapped.ask("undo", "POST")["text"] for _ in texts] == texts[::-1]


def test_a_file_that_is_no_tape_is_explained_under_its_own_name(client):
    client.ask("tape/empty.csv", "PUT", b"")
    assert client.ask("survey")["unreadable"].startswith("empty.csv")


def test_the_terms_of_a_job_come_back_with_it(mapped):
    before = mapped.edit((["pool", "min_notional"], "33%"))["deal"]
    for job in [*reversed(JOBS)]:
        state = mapped.ask("job", "POST", {"job": job})
        assert (state["job"], state["faults"], state["deal"]["tape"]) == (job, {}, before["tape"])
    assert state["deal"] == before


@pytest.mark.slow
def test_a_clash_is_relaxed_and_the_deal_file_gives_the_same_pool(mapped, tmp_path, monkeypatch):
    clash = mapped.run((["limit", 0], {"by": "state", "max_share": "30%"}))
    easing = next(easing for easing in clash["details"]["easings"] if easing["rule"] == "each state")
    assert (clash["status"], easing["eased_to"]) == ("infeasible", 0.4)  # Texas, with every loan in the pool
    run = mapped.run((mapped.ask("state")["rule_keys"]["each state"], easing["eased_to"]))
    assert set(run["files"]) == {"selection.csv", "result.json", "report.html", "selection.xlsx"}

    monkeypatch.chdir(tmp_path)
    (tmp_path / "loans.csv").write_bytes(TAPE)
    (tmp_path / "deal.toml").write_bytes(mapped.ask("runs/2/deal.toml"))
    assert main([*run["command"].split()[1:], "--no-report", "--out", "."]) == 0
    assert (tmp_path / "selection.csv").read_bytes() == mapped.ask("runs/2/selection.csv")

    mapped.run((["limit", 0], None), (["pool"], {"min_notional": 300, "max_notional": 300}))
    moves = pd.read_csv(io.BytesIO(mapped.ask("runs/3/since/2/moves.csv")))
    assert (list(moves["loan_id"]), list(moves["moved"])) == (["D", "C"], [400, 300])
    assert [run["current"] for run in mapped.ask("runs/2/restore", "POST")["runs"]] == [False, True, False]


@pytest.mark.slow
def test_stop_keeps_the_best_pool_so_far(client):
    client.ask("demo", "POST", {"job": "rated"})
    client.edit((["search", "gap"], 0))
    client.ask("runs", "POST", [])
    client.wait(lambda run: any(stage.startswith("Searching") for stage in run["stages"]))
    assert "under way" in client.ask("runs", "POST", [], status=400)["message"]
    client.ask("runs/1/stop", "POST")
    run = client.wait(lambda run: run["status"] != "running")
    result = client.ask("runs/1/result.json")
    assert (run["status"], result["search"]["stopped"]) == ("done", "interrupt")
    assert all(limit["ok"] for limit in result["limits"])
