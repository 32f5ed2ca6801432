"""The law of the node at given times after its initial state."""
