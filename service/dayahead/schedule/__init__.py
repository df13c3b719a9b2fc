"""Unit commitment: problem in, schedule out. Pure: no clock, network or files."""
