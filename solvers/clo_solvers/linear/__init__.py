"""The best pool for one score per loan: by `ranking`, as an LP (`relaxation`) or as a MILP (`milp`).

`rounding` leads from the second to the third. `highs` and `sifting` know nothing of pools, and `assignment/`
uses them too.
"""
