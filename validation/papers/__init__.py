"""The experiments of five papers, with a computed check of each claim that they make."""
