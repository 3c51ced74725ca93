"""How a search ends, for a pool or for an allocation: cut short, with nothing, or with a bound to be
checked."""

from clo_select.analytics.eligibility.eligible_loans import EligibleLoans
from clo_select.errors import CloSelectError, NoPoolFoundError, RunCancelledError
from clo_solvers.search import Clock

LITTLE_ROOM = "The rules leave very little room for whole loans: relax the tightest a little"


def warn_if_stopped(universe: EligibleLoans, stopped: str | None, sought: str) -> None:
    if stopped:
        cause = "interrupted" if stopped == "interrupt" else "stopped by the time limit"
        universe.warn(f"The search was {cause}. This is the best valid {sought} found so far.")


def nothing_found(outcome: str, advice: str, clock: Clock) -> BaseException:
    """What to raise. The `advice` is for a search that ran to its end."""
    if clock.stopped == "interrupt":
        return RunCancelledError() if clock.cancel.is_set() else KeyboardInterrupt()
    advice = "Allow more time with --time-limit." if clock.stopped else advice
    return NoPoolFoundError(f"{outcome}, and none has been ruled out. {advice}")


def checked_bound(bound: float, value: float, rounding: float) -> float:
    """No higher than the exact value of what was found, which it may pass through rounding alone."""
    if bound > value + rounding:
        raise CloSelectError(f"The bound {bound} is above the value {value}. This is a bug in clo-select.")
    return min(bound, value)
