"""A schedule without a solver, by priority list."""
