"""Views of the log: for the console, and as files."""
