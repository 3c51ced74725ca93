import pytest

import clo_select as clo
from clo_select.collateral.haircuts import Marks
from clo_select.deal.fund import Haircuts


def are_ccc(ratings, **haircuts):
    loans = clo.inspect(clo.generate(len(ratings)).assign(rating=ratings, price=0.8)).loans
    return (Marks.of(loans, Haircuts(ccc_allowance=0.075, **haircuts)).band >= 0).tolist()


def test_a_cell_that_the_ccc_test_cannot_read_does_not_escape_the_haircut():
    with pytest.raises(clo.InputError, match=r'row 2, column "rating".*agency rating.*"Caa 7"'):
        are_ccc(["B2", "Caa 7"], ccc={"column": "rating", "rated_at_most": "Caa1"})


def test_a_rating_is_ccc_in_any_spelling_that_a_rule_would_take():
    assert all(are_ccc(["CCC+", "caa3", "Caa", "Caa1 *-", "(P)Caa2", "CCC−", "Ca", "SD"]))
    assert not any(are_ccc(["B-", "B3 *-", "NR", ""]))
