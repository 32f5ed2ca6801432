"""Reports that can be handed on: one HTML file, with JSON and CSV beside it."""
