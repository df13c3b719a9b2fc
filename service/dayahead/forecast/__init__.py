"""Load, wind and solar forecasts. Pure: no clock, network or files."""
