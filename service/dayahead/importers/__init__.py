"""Grids and cases in other tools' formats."""
