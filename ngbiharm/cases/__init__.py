"""Case files: their keys, and the plates, problems and methods that they describe."""
