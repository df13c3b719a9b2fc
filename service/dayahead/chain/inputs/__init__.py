"""The solver's inputs: the state in which a plan starts, and the problem made from the site and its forecasts."""
