"""Estimates of correlations and risk premia from historical data. The commands fit none of them."""
