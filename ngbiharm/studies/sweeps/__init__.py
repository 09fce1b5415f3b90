"""Parameter sweeps: many cases of one job, in parallel, stored as they finish."""
