"""The one door for input, and cleaning."""
