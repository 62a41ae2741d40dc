"""Network formats, one to a file."""
