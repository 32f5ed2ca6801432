"""The `hysq` command: argument parsing and terminal output, nothing else."""

__all__: list[str] = []
