"""Shares one tape among several facilities.

`book` binds the deal's terms to the loans, and `standing` measures and checks any allocation exactly.
`formulation` states the problem for the solver, and `search` finds the best and proves it. `clashes` says why
there is none, and `levels` what would do. `reasons` explains each loan.
"""
