"""Commands and case files."""
