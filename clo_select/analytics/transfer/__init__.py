"""A pool under `[transfer]`.

`reference_pool` takes loans to the figures that `capital.transfer` needs, `appraisal` prices and tests any
structure on them, `sizing` finds the cheapest, and `figures` is the part of a result.
"""
