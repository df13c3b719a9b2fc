"""Offline design studies, each described by a TOML file: sizing a supply, and testing a hybrid plant."""
