"""Rules that are more than the plain rows of `rules`.

`tiers`, `diversity` and `parts` have further rows of their own, in `linear/blocks/`. `risk_limit` and
`mean_rule` are held by cuts.
"""
