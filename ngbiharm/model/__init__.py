"""The plate, its loads and the problem to solve."""
