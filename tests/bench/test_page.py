import pytest

from clo_select import CloSelectError
from clo_select.bench.studies import page

pytestmark = pytest.mark.slow


def test_each_step_is_timed_up_to_a_finished_run():
    [table] = page.run({"loans": 500}, print)
    seconds = dict(table.rows)
    assert min(seconds.values()) > 0
    assert seconds["Run, to the summary and report"] > seconds["Status during the run, longest"]


def test_a_run_that_finds_no_pool_gives_no_timing():
    with pytest.raises(CloSelectError, match="No pool can"):
        page.run({"loans": 3}, print)  # three loans cannot keep each sector to 15%
