"""The compiled engine: an event calendar in numba that follows the SimPy node event for event."""
