"""The Monte Carlo test of a hybrid plant, after Chen and Zhao."""
