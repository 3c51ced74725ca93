import math
from dataclasses import dataclass

from clo_solvers.tree import Tree


@dataclass
class Node:
    bound: float


def test_the_bound_covers_the_closed_nodes_and_the_one_in_hand():
    low, high = Node(1.0), Node(5.0)
    tree, seen = Tree([high, low]), []
    for node in tree.below(lambda: 4.0):
        seen.append((node.bound, tree.bound))
        if node is low:
            tree.branch(node, [Node(3.0), Node(2.0)])
        else:
            tree.close(node)
    assert seen == [(1.0, 1.0), (2.0, 2.0), (3.0, 2.0)]
    assert tree.open == [high]


def test_of_equal_nodes_the_oldest_is_first_and_none_left_means_no_pool():
    first, second = Node(1.0), Node(1.0)
    tree = Tree([first, second])
    assert tree.best is first
    tree.branch(first, [])
    assert tree.best is second
    tree.branch(second, [])
    assert tree.bound == math.inf
