"""Random streams. Both engines read the same numbers from them, so one seed gives one path."""
