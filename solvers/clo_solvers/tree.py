"""The nodes of a branch and bound, best first. Each caller says what a node is, and how one is bounded and
split."""

import math
from collections.abc import Callable, Iterable, Iterator
from operator import attrgetter
from typing import Generic, Protocol, TypeVar


class Bounded(Protocol):
    @property
    def bound(self) -> float:
        """No valid pool of the node has a lower value."""


Node = TypeVar("Node", bound=Bounded)


class Tree(Generic[Node]):
    """Its nodes between them hold every valid pool, even while one is being worked on. So `bound` is true
    whenever the clock stops.

    A list serves for the queue: a node costs a linear program at least, and its bound may rise while it waits.
    """

    def __init__(self, nodes: Iterable[Node], rank: Callable[[Node], float] = attrgetter("bound")) -> None:
        self.open, self._rank = list(nodes), rank
        self._closed = math.inf

    @property
    def best(self) -> Node:
        """The open node of lowest rank; of several, the oldest."""
        return min(self.open, key=self._rank)

    @property
    def bound(self) -> float:
        """Infinite if every node has proved to be empty."""
        return min([self._closed, *(node.bound for node in self.open)])

    def below(self, level: Callable[[], float]) -> Iterator[Node]:
        """The best node again and again, for as long as its rank is under the level."""
        while self.open and self._rank(best := self.best) < level():
            yield best

    def branch(self, node: Node, parts: Iterable[Node]) -> None:
        """Put these in its place. With none, it was empty."""
        self.open = [*(other for other in self.open if other is not node), *parts]

    def close(self, node: Node) -> None:
        """Do no more for it. Its bound still counts."""
        self._closed = min(self._closed, node.bound)
        self.branch(node, ())
