"""The daemon's jobs, and the scheduler and child processes that run them."""
