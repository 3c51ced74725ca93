"""What the sections of a deal file must agree on. A check raises `ValueError`, naming the key to mend."""

from collections.abc import Sequence

from clo_select.deal.fund import Fund
from clo_select.deal.rates import Rates
from clo_select.deal.structure import NoteClass, Structure, rank_of
from clo_select.errors import did_you_mean


def check_classes(classes: Sequence[NoteClass], structure: Structure, fund: Fund, rates: Rates) -> None:
    if not classes:
        return
    *debt, equity = classes
    if structure.attachments is not None or fund.coupons is not None:
        key = "fund.coupons" if structure.attachments is None else "structure.attachments"
        raise ValueError(f"{key}: each [[tranche]] has its own size and coupon. Remove this key")
    if len({own.name for own in classes}) < len(classes):
        raise ValueError("tranche: two have the same name. Rename one")
    if equity.pays_interest or equity.deferrable:
        raise ValueError(
            f'tranche: the last, "{equity.name}", is the equity, which takes what is left and has no coupon. '
            "List the classes from the most senior down, and end with one that has only a name"
        )
    for place, own in enumerate(debt, 1):
        if own.size is None:
            raise ValueError(f"tranche[{place}].size: every class but the last needs its share of the pool")
        if own.pays_interest != debt[0].pays_interest:
            raise ValueError(f"tranche[{place}]: give every class but the last a coupon or a spread, or none")
        if own.spread is not None and rates.index is None:
            raise ValueError(f"tranche[{place}].spread needs an index. Set rates.index, as in index = 0.043")
    rest = 1 - sum(own.size or 0 for own in debt)
    if rest < 1e-9 or abs(rest - (equity.size or rest)) > 1e-9:
        raise ValueError(f"tranche: the sizes must add up to 100% of the pool, and the debt leaves {rest:.4%}")


def needs_indenture(classes: Sequence[NoteClass], fund: Fund) -> bool:
    return bool(fund.test or fund.diversion or any(own.deferrable for own in classes))


def check_waterfall(
    names: Sequence[str], classes: Sequence[NoteClass], structure: Structure, fund: Fund
) -> None:
    """`names` are the tranches', from the lowest up."""
    ranks = [rank_of(test.tranche, names) for test in fund.test]
    for place, (test, rank) in enumerate(zip(fund.test, ranks, strict=True), 1):
        if not rank:
            advice = did_you_mean(test.tranche, names[1:])
            raise ValueError(f'fund.test[{place}].tranche: there is no debt class "{test.tranche}". {advice}')
        if ranks.index(rank) < place - 1:
            raise ValueError(f'fund.test[{place}]: "{test.tranche}" has a test already. Give oc and ic in one')
    if needs_indenture(classes, fund):
        if fund.engine != "indenture":
            raise ValueError('fund.engine: coverage tests and deferrable interest need engine = "indenture"')
        if fund.coupons is None and not any(own.pays_interest for own in classes):
            raise ValueError(
                "coverage tests and deferrable interest need coupons: set fund.coupons, or a coupon on each "
                "[[tranche]]"
            )
    if fund.diversion and not fund.reinvestment:
        raise ValueError("fund.diversion applies only during reinvestment. Set fund.reinvestment, in years")
    if fund.haircuts.ccc and fund.haircuts.ccc_allowance is None:
        raise ValueError("fund.haircuts.ccc needs ccc_allowance, as in ccc_allowance = 0.075")
    if trigger := fund.sequential_trigger:
        if structure.repayment != "pro-rata":
            raise ValueError('fund.sequential_trigger needs repayment = "pro-rata" in [structure]')
        if trigger.failed_test and not fund.test:
            raise ValueError("fund.sequential_trigger.failed_test needs a [[fund.test]]")
