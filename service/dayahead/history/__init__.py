"""Every value with the time at which it became known."""
