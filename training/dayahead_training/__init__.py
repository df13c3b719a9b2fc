"""Offline work: learners, swarm search, back-tests and promotion. Needs the `training` extra."""
