"""The rows that stand for each kind of rule in a `System`. Start at `block`."""
