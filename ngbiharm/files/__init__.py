"""Users' text files and output folders."""
