import re
import shutil
from functools import reduce
from operator import getitem

import pandas as pd
import pytest

import clo_select as clo

# Chromium's own traffic is no concern of the page's.
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
MARKUP = "<img src=x onerror=alert(1)>"

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")]


@pytest.fixture(scope="module")
def chromium():
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)


@pytest.fixture
def page(chromium, client):
    """It must end with nothing in its console, and have asked nothing of any other address."""
    page, complaints, requests = chromium.new_page(viewport={"width": 1366, "height": 768}), [], []
    page.set_default_timeout(60_000)
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda complaint: complaints.append(complaint))
    page.on("request", lambda request: requests.append(request.url))
    yield page
    page.close()
    assert complaints == []
    assert [url for url in requests if not url.startswith(client.address)] == []


def press(page, words):
    page.get_by_role("button", name=words, exact=isinstance(words, str)).click()


def drop(page, target, *paths):
    """As the browser gets it from the desktop."""
    target.scroll_into_view_if_needed()
    box, browser = target.bounding_box(), page.context.new_cdp_session(page)
    data = {"items": [], "files": list(map(str, paths)), "dragOperationsMask": 1}
    for kind in ("dragEnter", "dragOver", "drop"):
        browser.send(
            "Input.dispatchDragEvent", {"type": kind, "x": box["x"] + 5, "y": box["y"] + 5, "data": data}
        )


def give(client, tape, deal=None):
    client.ask("tape/loans.csv", "PUT", (tape if isinstance(tape, str) else tape.to_csv(index=False)).encode())
    if deal:
        client.ask("deal/deal.toml", "PUT", deal.encode())


@pytest.fixture
def messy_tape(tmp_path):
    """A title, semicolons, decimal commas, an unknown heading, no LGD, and markup in a cell."""
    loans = clo.generate(120)
    cells = {
        "Loan No": loans["loan_id"],
        "Owed today": loans["notional"],
        "PD (%)": 100 * loans["pd"],
        "Remaining term (months)": (12 * loans["maturity"]).round(),
        "Interest rate (%)": 4 + 100 * loans["rate"],
        "Branch": ["Köln", "Köln", "Köln", "Köln", "Ulm", MARKUP] * 20,
    }
    body = pd.DataFrame(cells).round(2).to_csv(sep=";", decimal=",", index=False)
    (path := tmp_path / "loan book.csv").write_bytes(f"Loan book, June\n\n{body}".encode("cp1252"))
    return path


def test_from_a_messy_tape_through_a_clash_to_a_selection(client, page, messy_tape):
    page.goto(client.address)

    page.get_by_label("Choose a tape").set_input_files(messy_tape)
    page.get_by_label("Read Owed today as").select_option(label="Balance")
    page.get_by_label("LGD of any other loan").fill("45")
    page.get_by_text("Next: the job").click()
    page.get_by_text("120 loans eligible").wait_for()

    page.get_by_text("Next: the rules").click()
    page.get_by_text("+ Each group").click()
    page.get_by_label("Each", exact=True).select_option(label="Branch")
    cap = page.get_by_label("Greatest share")
    cap.fill("a third")
    cap.press("Enter")
    page.locator(".wrong .fault").wait_for()
    page.reload()
    assert cap.input_value() == "a third"
    cap.fill("40")
    cap.press("Enter")
    page.get_by_text("in 3 groups").wait_for()

    press(page, "Run")
    page.locator(".clash").wait_for()
    page.click("nav a.rules")
    page.locator(".rule.clashes").wait_for()
    page.locator(".clash li", has_text="each Branch").get_by_role("button").click()
    with page.expect_download() as download:
        page.get_by_text("↓ Selection").click()
    selection = pd.read_csv(download.value.path())
    level = clo.Deal.from_dict({"limit": client.ask("state")["deal"]["limit"]}).limit[0].max_share

    page.get_by_label("Ease each Branch to").fill("70")
    page.get_by_label("Ease each Branch and run").click()
    page.get_by_text("Left out → Pool").wait_for()
    page.get_by_text("Full report").click()
    page.frame_locator("iframe").get_by_text("Pool selection").wait_for()
    page.click("nav a.rules")
    page.get_by_text("+ Eligibility rule").click()
    page.get_by_label("Column", exact=True).select_option(label="Branch")
    page.get_by_label("Is none of").select_option(label=f"{MARKUP} (20)")
    page.get_by_text("Leaves out 20 loans").wait_for()
    assert page.locator(".chip").inner_text().startswith(MARKUP)

    owed = selection["Owed today"].astype(str).str.replace(",", ".").astype(float)
    pool = owed[selection["selected"] == 1]
    assert pool.sum() >= 0.75 * owed.sum()
    assert 0.40 < pool.groupby(selection["Branch"]).sum().max() / pool.sum() <= level


def test_easing_a_tiered_cap_raises_the_tier_that_binds(client, page):
    deal = '[objective]\nkind = "largest"\n[[limit]]\nby = "state"\nmax_share = 0.4\ntiers = [0.5]\n'
    give(client, "loan_id,notional,state\nA,50,CA\nB,10,CA\nC,30,NY\nD,20,TX\n", deal)
    client.run()
    page.goto(f"{client.address}#results")
    page.get_by_label("Ease each state to").fill("55")
    page.get_by_label("Ease each state and run").click()
    page.get_by_text("Left out → Pool").wait_for()
    assert client.ask("state")["deal"]["limit"] == [{"by": "state", "max_share": "40%", "tiers": ["55%"]}]
    assert client.ask("runs/2/result.json")["pool"]["notional"] == 110


def test_a_tape_is_mended_from_the_buttons_in_its_advice(client, page):
    give(client, "GrossApproval,LoanStatus\n500,Current\n300,PIF\n200,Current\n0,Current\n")
    page.goto(client.address)
    page.get_by_text("original amount is still owed").wait_for()
    assert "tape" not in client.ask("state")["deal"]  # suggested, and not guessed
    press(page, "GrossApproval")
    page.get_by_text("1 loan is left out: 1 repaid.").wait_for()
    press(page, "The largest pool")
    page.get_by_text("3 loans eligible").wait_for()
    assert "[" not in page.inner_text("main")
    press(page, "Add it")
    page.get_by_text("2 loans eligible").wait_for()
    deal = client.ask("state")["deal"]
    assert deal["eligibility"] == [{"column": "LoanStatus", "not_in": ["PIF"]}]
    assert not deal.get("pool")  # the largest pool has no least size


ADVICE = {
    "Set defaults.asset_class in [tape].": "Set <Asset class>.",
    'Set exposure = "constant" in [model].': "Set <A default loses on> to (Today's notional).",
    "Choose one with --sheet, or sheet in [tape].": "Choose one with <Sheet>.",
    "Allow more time with --time-limit.": "Allow more time with <Time limit, seconds>.",
    "Set one in [tape], as in cutoff = 2026-06-30.": "Set one, as in <Cut-off date> = 2026-06-30.",
    "As in defaults.pd = 0.02.": "As in <PD of any other loan> = 2%.",
    'Set date_order = "day-first" or "month-first" in [tape].': "Set <Dates> to (Day first) or (Month first).",
    "Lengthen fund.term.": "Lengthen <term in [fund]>.",
    'See result.json, "pool.current", with p = 1.': 'See result.json, "pool.current", with p = 1.',
}


def test_advice_names_each_key_as_its_form_does(client, page):
    page.goto(client.address)
    page.wait_for_selector("nav")
    script = """async (messages) => {
        const { advice } = await import("./advice.js");
        const marks = { A: "<>", BUTTON: "()" };
        const shown = (part) => (part.tagName ? [...marks[part.tagName]].join(part.textContent) : part);
        return messages.map((message) => advice(message).map(shown).join(""));
    }"""
    assert page.evaluate(script, list(ADVICE)) == list(ADVICE.values())


def test_a_warning_leads_to_its_field_and_a_fault_to_one_that_is_tucked_away(client, page):
    give(client, clo.generate(30))
    client.edit((["objective", "kind"], "net-yield"))
    client.run()
    page.goto(f"{client.address}#results")
    page.get_by_role("link", name="Asset class").click()
    assert page.locator("select:focus option:checked").inner_text() == "Not set"
    page.locator("select:focus").select_option(label="Corporate")
    page.click("nav a.results")
    page.get_by_text("has changed since this run").wait_for()
    assert client.ask("state")["deal"]["tape"] == {"defaults": {"asset_class": "corporate"}}

    client.edit((["model", "factor_by"], "sector"))
    page.reload()
    page.locator(".alert.bad").get_by_role("link", name="Between factors").click()
    assert page.locator(":focus").get_attribute("name") == "model.factor_correlation"


def test_a_rating_is_chosen_from_the_scale_and_relaxed_as_an_expected_loss(client, page):
    give(client, clo.generate(12), '[pool]\nmin_notional = "100%"\n[structure]\nattachments = [0.02]\n')
    page.goto(f"{client.address}#rules")
    press(page, "+ Tranche's risk")
    page.get_by_label("Rated at least").select_option(label="AAA")
    press(page, "Run")
    press(page, re.compile("Relax to an expected loss of"))
    page.get_by_text("Selected 12 of 12").wait_for()
    [limit] = clo.Deal.from_dict({"limit": client.ask("state")["deal"]["limit"]}).limit
    senior = next(
        tranche for tranche in client.ask("runs/2/result.json")["tranches"] if tranche["name"] == "senior"
    )
    assert (limit.min_rating, limit.max_expected_loss) == (
        None,
        pytest.approx(senior["expected_loss"], rel=1e-2),
    )


@pytest.mark.parametrize(("size", "status"), [("100%", "infeasible"), ("75%", "not-found")])
def test_a_transfer_that_cannot_work_is_attached_where_it_can(client, page, size, status):
    """A clash is proved only where there is one pool to try."""
    deal = """structure.attachments = [0.04]
        transfer = { protected = { junior = 0.95 }, require = ["first-loss-thickness"] }"""
    give(client, clo.generate(40), deal)
    client.edit((["pool", "min_notional"], size), (["search", "effort"], 0.01))
    run = client.run()
    assert (run["status"], "clash" in run["details"]) == (status, status == "infeasible")
    [point] = run["details"]["attachments"]
    page.goto(f"{client.address}#results")
    press(page, f"Attach at {100 * point:g}% and run")
    page.get_by_text("The protection releases").wait_for()
    assert client.ask("state")["deal"]["structure"] == {"attachments": [f"{100 * point:g}%"]}


def test_dropped_files_go_where_they_are_dropped_and_a_cap_on_sales_is_relaxed(client, page, tmp_path):
    files = {
        "loans.csv": "loan_id,notional,pd,lgd,maturity,rate,state\n"
        + "".join(f"{name},100,0.01,0.4,5,0.08,{state}\n" for name, state in ["AX", "BX", "CY", "DZ"]),
        "deal.toml": 'pool.min_notional = 200\nobjective = { kind = "average", column = "rate" }\n'
        'limit = [{ by = "state", max_notional = 100 }]\n'
        'tranche = [{ name = "A", size = 0.6, coupon = 0.05 }, { name = "Equity" }]',
        "held.csv": "loan_id\nA\nB\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    page.goto(client.address)
    drop(page, page.locator(".drop"), tmp_path / "loans.csv", tmp_path / "deal.toml")
    page.get_by_text("4 loans eligible").wait_for()
    page.click("nav a.terms")
    drop(page, page.get_by_text("Today's holdings"), tmp_path / "held.csv")
    page.locator(".chip", has_text="held.csv").wait_for()
    page.get_by_label("Sell at most").fill("10%")
    press(page, "Run")
    page.locator(".clash li", has_text="Sell at most").get_by_role("button").click()
    page.get_by_text("↓ Selection").wait_for()
    state = client.ask("state")
    assert (state["tape"], state["deal"]["pool"]["max_sold"]) == ("loans.csv", 100)


def test_two_allocations_are_compared_to_the_unit(client, page):
    deal = 'facility = [{ name = "Bank", advance_rate = 0.8, commitment = 1_071_000_000 }]'
    give(client, "loan_id,notional\nA,1000000000\nB,1000000000\n", deal)
    client.run()
    client.run((["facility", 0, "commitment"], 1_071_250_000))
    page.goto(f"{client.address}#results")
    page.get_by_text("Raised 1.071 billion").wait_for()
    page.get_by_text("Side by side").click()
    row = page.get_by_role("row", name=re.compile("^Cash raised"))
    row.wait_for()
    assert row.locator("td").all_inner_texts()[1:] == ["1,071,000,000", "1,071,250,000", "+250,000"]


def test_a_change_is_given_only_between_figures_of_one_unit(client, page):
    pairs = [
        ["12.61%", "12.5%"],
        ["5.8 million", "6.0 million"],
        ["999.0 million", "1.001 billion"],
        ["A", "B"],
    ]
    page.goto(client.address)
    script = """async (pairs) => {
        const { difference } = await import("./figures.js");
        return pairs.map((pair) => difference(...pair));
    }"""
    assert page.evaluate(script, pairs) == ["-0.11 pp", "+0.2 million", "", ""]


@pytest.mark.parametrize(
    ("rule", "key", "level"),
    [
        ("Cash to raise", ["allocation", "target"], 400),
        ("Bank › Commitment", ["facility", 0, "commitment"], 600),
    ],
)
def test_an_allocations_clash_is_relaxed_as_a_selections_is(client, page, rule, key, level):
    deal = """facility = [{ name = "Bank", advance_rate = 0.8, rate = 0.05, commitment = 400 }]
        allocation.target = 600"""
    give(client, "loan_id,notional\nA,250\nB,250\nC,250\nD,250\n", deal)
    client.run()
    page.goto(f"{client.address}#results")
    page.locator(".clash li", has_text=rule).get_by_role("button").click()
    page.get_by_text("↓ Allocation").wait_for()
    assert reduce(getitem, key, client.ask("state")["deal"]) == pytest.approx(level, rel=2e-3)
