"""The direct method: solve the LP relaxation, prove a lower bound, and round to whole loans.

`method` has the steps in order. To follow the proof, read `proof`, then `boxes` and `bounding`, and for small
tapes `branching`. An objective that is a sum or a ratio takes the short way of `linear_objective`. `dispatch`
is the way in, for problems that are not convex too.
"""
