"""Estimates Markovian arrivals from the times of a trace. `validation.fit` judges them."""
