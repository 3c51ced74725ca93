"""Gives each loan a PD curve: its rating's, where the deal names a source of them, and otherwise a flat one."""

from collections.abc import Callable

import numpy as np

from clo_select.credit.curves.migration import Migration
from clo_select.credit.curves.pd_curves import LoanCurves, PdCurve, read_default_rates
from clo_select.credit.curves.rating_factors import one_year_pds
from clo_select.deal.curves import Curves
from clo_select.deal.deal import Deal
from clo_select.errors import InputError, quoted
from clo_select.tape.loans import Loans
from clo_select.tape.settings import TapeSettings
from clo_select.text import counted
from clo_solvers.arrays import Floats

_MOODYS = {"AAA": "Aaa", "AA": "Aa", "A": "A", "BBB": "Baa", "BB": "Ba", "B": "B", "CCC": "Caa"}
MOST_PD = 0.9999


def rating_curves(settings: Curves) -> dict[str, PdCurve]:
    """The curves that `[curves]` names. A notch with none of its own (BB+, Ba1) takes its letter grade's."""
    if settings.migration:
        curves = Migration.from_file(settings.migration).curves(settings.repair)
    elif settings.table:
        curves = read_default_rates() if settings.table == "published" else read_default_rates(settings.table)
    else:
        return {}
    aliases: dict[str, PdCurve] = {}
    for grade, moodys in _MOODYS.items():
        notches = [""] if grade == "AAA" else ["+", "", "-"]
        for number, notch in enumerate(notches, 1):
            spellings = [grade + notch, moodys if grade == "AAA" else f"{moodys}{number}"]
            spellings += [] if notch else [moodys]
            if known := [name for name in (*spellings, grade, moodys) if name in curves]:
                aliases |= dict.fromkeys(spellings, curves[known[0]])
    return aliases | curves


def tape_settings(deal: Deal) -> TapeSettings:
    """The deal's `[tape]`, with today's index, and PDs for the ratings that it gives none.

    They are those of `[curves]` or else, for an agency's symbols, of Moody's rating factors.
    """
    settings = deal.tape.with_index(deal.rates.today())
    if "pd" in settings.lookup:
        return settings
    curves = rating_curves(deal.curves)
    pds = {rating: min(float(curve.cumulative(1.0)), MOST_PD) for rating, curve in curves.items()}
    if settings.rating_agency and not curves:
        pds = {rating: min(pd, MOST_PD) for rating, pd in one_year_pds(settings.rating_agency).items()}
    return settings.model_copy(update={"pd_by_rating": pds | deal.tape.pd_by_rating})


def loan_curves(loans: Loans, settings: Curves) -> tuple[LoanCurves, list[str]]:
    """A loan's hazard has the shape of its rating's curve, scaled to meet the loan's own one-year PD.

    Also returns a note on any loans that do not follow their rating's curve as it stands.
    """
    flat, curves = LoanCurves.flat(loans.pd), rating_curves(settings)
    if not curves:
        return flat, []
    if "rating" not in loans.converted:
        raise InputError(
            f'[curves] needs ratings, and {loans.tape.name} has no column "rating". Name it with '
            "columns.rating in [tape], or remove [curves]."
        )
    codes, ratings = loans.text("rating").factorize()
    by_folded = {rating.casefold(): curve for rating, curve in curves.items()}
    found = [by_folded.get(rating.strip().casefold()) for rating in ratings]
    shapes = [flat.shapes[0], *(curve or flat.shapes[0] for curve in found)]
    first_year = np.array([float(shape.integrated_hazard(1.0)) for shape in shapes])[codes + 1]
    # A curve that starts at no hazard cannot be scaled: it holds for a PD of 0, and for no other.
    shape = np.where((first_year > 0) | (loans.pd == 0), codes + 1, 0)
    multiplier = np.where(loans.pd == 0, 1.0, flat.multiplier)
    np.divide(flat.multiplier, first_year, out=multiplier, where=first_year > 0)
    rated = np.array([curve is not None for curve in found])[codes]
    notes = []
    if own := int((rated & (np.abs(flat.multiplier - first_year) > 1e-9)).sum()):
        notes.append(
            f"For {counted(own, 'loan')}, the tape's own one-year PD is kept: [curves] gives only its growth."
        )
    if unrated := int((~rated).sum()):
        unknown = [rating for rating, curve in zip(ratings, found, strict=True) if curve is None]
        which = counted(unrated, "loan")
        notes.append(f"The hazard of {which} is constant: [curves] has no rating {quoted(unknown, 5)}.")
    return LoanCurves(shapes, shape, multiplier), notes


def risk_neutral_pds(loans: Loans, column: str, warn: Callable[[str], None]) -> Floats:
    """A column of one-year risk-neutral PDs, checked against the real ones."""
    pds = loans.numbers(column)
    for loan in np.flatnonzero(~((pds > 0) & (pds < 1)))[:1]:
        raise InputError(
            f'{loans.place(loan, column)}: "{loans.text(column).iloc[loan]}" is no risk-neutral PD. '
            "Write a fraction between 0 and 1."
        )
    for loan in np.flatnonzero(loans.pd == 0)[:1]:
        raise InputError(
            f'Loan "{loans.ids.iloc[loan]}" has a one-year PD of 0, from which no risk-neutral curve can be '
            "made. Give it a small positive PD."
        )
    if lower := int((pds < loans.pd).sum()):
        warn(f"{lower:,} risk-neutral PDs are below the real ones. No curve is allowed to fall.")
    return pds
