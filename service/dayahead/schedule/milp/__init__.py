"""The solve strategy. It works on the model's compiled matrix; docs/solver.md describes it."""
