"""Request logs: their description in a scenario, and reading them."""
