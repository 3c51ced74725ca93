"""A synthetic list of leveraged loans on offer. Its figures are made up, but plausible for the US market."""

import numpy as np
import pandas as pd

_INDUSTRIES = (
    "Software", "Health care", "Business services", "Finance", "Leisure", "Capital equipment", "Telecoms",
    "Chemicals", "Construction", "Media", "Food and drink", "Consumer services", "Packaging", "Retail",
    "Automotive", "Aerospace", "Transport", "Insurance", "Oil and gas", "Utilities", "Durable goods",
    "Environmental", "Wholesale", "Metals",
)  # fmt: skip
_RATINGS = {"Ba2": 0.07, "Ba3": 0.11, "B1": 0.17, "B2": 0.26, "B3": 0.28, "Caa1": 0.08, "Caa2": 0.03}


def leveraged_loans(count: int = 360, seed: int = 0) -> pd.DataFrame:
    """`notional` is the par on offer. A weaker loan pays more and costs less, though not in step."""
    draw = np.random.default_rng(seed)
    obligors = int(0.85 * count)
    obligor = np.append(np.arange(obligors), draw.choice(obligors, count - obligors, replace=False))
    popularity = 1 / np.arange(3, 3 + len(_INDUSTRIES))
    industry = draw.choice(len(_INDUSTRIES), obligors, p=popularity / popularity.sum())[obligor]
    notch = draw.choice(len(_RATINGS), obligors, p=list(_RATINGS.values()))[obligor]
    second_lien = (np.arange(count) >= obligors) & (draw.random(count) < 0.5)
    spread = (
        0.0215 + 0.0036 * notch + 0.03 * second_lien + 0.004 * (industry < 2) + draw.normal(0, 0.004, count)
    )
    return pd.DataFrame(
        {
            "loan_id": [f"L{number + 1:03}" for number in range(count)],
            "obligor_id": [f"Borrower {number + 1:03}" for number in obligor],
            "sector": np.array(_INDUSTRIES)[industry],
            "rating": np.array(list(_RATINGS))[notch],
            "lien": np.where(second_lien, "second", "first"),
            "cov_lite": np.where(draw.random(count) < 0.75, "Y", "N"),
            "notional": (np.clip(draw.lognormal(15.1, 0.55, count), 1e6, 12e6) / 50_000).round() * 50_000,
            "spread": (np.maximum(spread, 0.0175) * 800).round() / 800,
            "floor": draw.choice([0, 0.005, 0.01], count, p=[0.6, 0.25, 0.15]),
            "price": np.minimum(
                1.002 - 0.0015 * notch**2 * draw.random(count) + draw.normal(0, 0.004, count), 1.01
            ).round(4),
            "maturity": draw.uniform(3, 7, count).round(2),
            "lgd": np.where(
                second_lien, 0.75, draw.choice([0.4, 0.5, 0.55, 0.6], count, p=[0.15, 0.3, 0.45, 0.1])
            ),
            "amortisation": "bullet",
        }
    )
