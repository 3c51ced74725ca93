import re
import shutil

import pytest

import clo_select as clo

# Chromium's own traffic is no concern of the page's.
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


def headings(page):
    return re.findall(r"<h2>(.*?)</h2>", page)


@pytest.fixture(scope="module")
def simulated(tape):
    return clo.simulate(clo.size(tape[:100]), paths=300)


def test_the_report_opens_with_the_answer_and_has_every_part(result):
    page = result.to_html()
    assert page.index(f"Selected {result.pool.loans:,} of") < page.index("<table>")
    wanted = {
        "Tranches",
        "Loss distribution",
        "Concentration limits and pool rules",
        "From the tape to the pool",
        "Assumptions",
        "Provenance",
    }
    assert wanted <= set(headings(page))
    for words in ("Recession", "fails Short", "pool is worse", "Largest obligors", "Region", "indicative"):
        assert words in page
    assert not re.search(r"https?:|\bnan\b|\bNone\b", page)


def test_a_simulation_shows_its_returns(simulated):
    assert "Distribution of returns" in headings(simulated.to_html())
    assert [axes.get_title("left") for axes in simulated.plot("irr").axes][:2] == ["senior", "junior"]


@pytest.mark.parametrize(
    ("loans", "changes", "deal"),
    [
        (1, {}, {}),
        (5, {"pd": 0.0, "rate": 0.0}, {"structure": {"attachments": []}}),
        (
            30,
            {"lgd": 1.0},
            {"model": {"kind": "finite"}, "structure": {"attachments": [0.01, 0.02, 0.03, 0.99]}},
        ),
        (30, {}, {"objective": {"kind": "credit-enhancement"}}),
    ],
)
def test_odd_pools_still_make_a_page(loans, changes, deal):
    page = clo.evaluate(clo.generate(loans).assign(**changes), deal).to_html()
    assert page.count("<figure") == 2
    assert not re.search(r"\bnan\b|\binf\b", page)


def test_no_input_swells_the_page():
    tape = clo.generate(3000, groups=True)
    tape["sector"] = tape["loan_id"] = tape["loan_id"] + "x" * 1000
    limits = [{"name": f"{n}" + "y" * 3000, "max_count": 1} for n in range(800)]
    page = clo.evaluate(tape, {"pool": {"include": list(tape["loan_id"])}, "limit": limits}).to_html()
    assert len(page.encode()) < 1_000_000


@pytest.mark.slow
def test_a_browser_shows_it_with_no_errors_and_no_requests(result, awkward, simulated, tmp_path):
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs chromium on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium, args=QUIET).new_page(offline=True)
        complaints, requests = [], []
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda complaint: complaints.append(complaint))
        page.on("request", lambda request: requests.append(request.url))
        for name, shown in {"selected": result, "awkward": awkward, "simulated": simulated}.items():
            address = shown.save(tmp_path / name)[-1].as_uri()
            page.goto(address)
            assert (complaints, requests) == ([], [address])
            assert f"{shown.pool.loans:,}" in page.inner_text(".summary")
            assert all(chart.bounding_box()["height"] > 100 for chart in page.locator("figure svg").all())
            for width in (400, 1200):
                page.set_viewport_size({"width": width, "height": 800})
                assert page.evaluate("document.documentElement.scrollWidth") <= width
            requests.clear()


def test_the_assumptions_give_only_the_prepayment_that_applies(result):
    page = clo.evaluate(clo.generate(20), {"structure": {"cpr": 0.2}}).to_html()
    assert "cpr = [0.2]" in page and "psa =" not in page
    assert "psa = 1" in result.to_html()


def test_a_required_test_that_fails_is_marked():
    deal = {
        "structure": {"attachments": [0.1]},
        "transfer": {"protected": {"junior": 0.5}, "require": "mechanical"},
    }
    assert '<td class="bad">FAIL, required</td>' in clo.evaluate(clo.generate(20), deal)._repr_html_()


def test_a_class_keeps_its_name_among_the_stress_cases():
    deal = {"tranche": [{"name": "Class AA", "size": 0.8}, {"name": "equity"}], "stress": [{"pd_times": 2}]}
    assert list(clo.evaluate(clo.generate(20), deal).table("Stress cases"))[2:4] == ["Class AA", "Equity"]
