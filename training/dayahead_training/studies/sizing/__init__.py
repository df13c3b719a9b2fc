"""The least-cost sizes of PV, wind and battery for an hourly load."""
