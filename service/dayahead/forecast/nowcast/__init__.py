"""The next minutes and hours, from the latest measurements. Pure: no clock, network or files."""
