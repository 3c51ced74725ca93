"""What a step of the waterfall must do. To add one, subclass `Step` and give it a line in `priority`."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from clo_select.waterfall.accounts import Accounts
from clo_select.waterfall.terms import Terms


class Step(ABC):
    """One item of the priority of payments. It keeps no state of its own, so it serves any number of runs."""

    def applies(self, terms: Terms) -> bool:
        """Whether the deal has this step at all."""
        return True

    @abstractmethod
    def pay(self, accounts: Accounts) -> None:
        """Move one period's cash on every path at once, and write what was paid into `accounts.ledger`."""


@dataclass(frozen=True)
class ClassStep(Step):
    """A step that each debt class has of its own."""

    rank: int
    """The class's place among the tranches; the junior's is 0."""
