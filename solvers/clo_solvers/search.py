"""The state that every method shares: the clock, Ctrl-C and the best pool so far."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from clo_solvers.arrays import Pool
from clo_solvers.problem import Problem, ShadowPrices, Solution

GAP_FOLLOWS = "; gap "
LEAST_GAP = 1e-7
"""Below this, HiGHS's own tolerances decide."""


class StoppedError(Exception):
    """Time is up or the user has interrupted. Unwinds a method; the best pool so far is kept."""


class Clock:
    """A time limit that Ctrl-C, or another thread's `cancel`, brings forward."""

    def __init__(
        self,
        time_limit: float | None = None,
        progress: Callable[[str], None] | None = None,
        cancel: threading.Event | None = None,
    ) -> None:
        self.cancel = cancel or threading.Event()
        self._started = time.perf_counter()
        self._limit = math.inf if time_limit is None else time_limit
        self._grace_until = -math.inf
        self.progress = progress or (lambda _: None)
        """Tells the user what is being done."""
        self.stopped: str | None = None
        self._outer: Clock | None = None

    def side_task(self, seconds: float) -> "Clock":
        """A clock with a limit of its own, which Ctrl-C stops along with this one."""
        clock = Clock(seconds, self.progress)
        clock._outer = self._outer or self
        return clock

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._started

    @property
    def remaining(self) -> float:
        """Seconds left; infinite with no limit."""
        whole = self._outer or self
        if whole.cancel.is_set():
            whole.stopped = "interrupt"
        end = -math.inf if whole.stopped == "interrupt" else self._limit
        return max(max(end, self._grace_until) - self.elapsed, 0.0)

    def expired(self) -> bool:
        """Whether to stop now. A true answer marks the search as cut short."""
        if self.remaining > 0:
            return False
        self.stopped = self.stopped or "time-limit"
        return True

    def check(self) -> None:
        if self.expired():
            raise StoppedError

    def extend(self, seconds: float) -> None:
        """Allow a last moment in which to turn unfinished work into a valid pool."""
        self._grace_until = self.elapsed + seconds

    @contextmanager
    def showing_gap(self, gap: Callable[[], float | None]) -> Iterator[None]:
        """End each line of progress with the gap so far, once there is one. An outer search's comes first."""
        plain = self.progress

        def with_gap(doing: str) -> None:
            known = gap()
            plain(doing.partition(GAP_FOLLOWS)[0] + ("" if known is None else f"{GAP_FOLLOWS}{known:.3%}"))

        self.progress = with_gap
        try:
            yield
        finally:
            self.progress = plain

    @contextmanager
    def catching_interrupts(self) -> Iterator[None]:
        """Make the first Ctrl-C a request to stop, which is safe inside compiled solvers."""
        in_main_thread = threading.current_thread() is threading.main_thread()
        previous = signal.getsignal(signal.SIGINT)
        if not in_main_thread or previous is not signal.default_int_handler:
            yield
            return

        def request_stop(*_: object) -> None:
            self.stopped = "interrupt"
            signal.signal(signal.SIGINT, previous)

        signal.signal(signal.SIGINT, request_stop)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, previous)


class Search:
    """A method's record. It offers pools as it goes, so stopping at any moment leaves an answer."""

    def __init__(self, problem: Problem, clock: Clock, cutoff: float = math.inf) -> None:
        self.problem = problem
        self.cutoff = cutoff
        """Where the problem is one part of a larger, a bound this high ends the interest in it."""
        self.clock = clock
        self.chosen: Pool | None = None
        self.value = math.inf
        self.bound: float | None = None
        self.shadow_prices: ShadowPrices | None = None
        self.approximate: float | None = None
        self.counts: dict[str, int] = {}
        self._history: list[tuple[float, float]] = []

    def offer(self, chosen: Pool, approximate: float | None = None) -> float:
        """Keep the pool if it is valid and the best so far. Returns its value, infinite if it is not valid."""
        if not self.problem.rules.accept(chosen):
            return math.inf
        value = self.problem.pool_value(chosen)
        if value < self.value:
            self.chosen, self.value, self.approximate = chosen.copy(), value, approximate
            self._history.append((self.clock.elapsed, value))
        return value

    def adopt(self, other: "Search") -> bool:
        """Take over another search's work, and offer its pool. Tells whether that is valid here."""
        for what, more in other.counts.items():
            self.count(what, more)
        if other.chosen is None or (value := self.offer(other.chosen, other.approximate)) == math.inf:
            return False
        if value <= self.value:
            self.shadow_prices = other.shadow_prices
        return True

    def level(self, gap: float) -> float:
        """The bound that is worth proving: it puts the best pool just inside this gap, with room for
        rounding."""
        if self.chosen is None:
            return self.cutoff
        return min(self.value - 0.999 * gap * self.problem.objective.scale(self.value), self.cutoff)

    def is_within(self, gap: float) -> bool:
        """Whether there is a pool, and no more to prove."""
        return self.chosen is not None and self.bound is not None and self.bound >= self.level(gap)

    def raise_bound(self, bound: float) -> None:
        self.bound = bound if self.bound is None else max(self.bound, bound)

    def gap(self) -> float | None:
        """None until there are both a pool and a bound."""
        if self.bound is None or not math.isfinite(self.value - self.bound):
            return None
        return max(self.value - self.bound, 0.0) / self.problem.objective.scale(self.value)

    def count(self, what: str, more: int = 1) -> None:
        self.counts[what] = self.counts.get(what, 0) + more

    def solution(self) -> Solution:
        return Solution(
            self.chosen,
            self.bound,
            self.shadow_prices,
            self.approximate,
            tuple(self._history),
            self.clock.stopped,
            self.counts,
        )
