"""Offline work: learners, swarm search, back-tests and promotion. Needs the `training` extra."""

import dayahead  # noqa: F401  It turns onnxruntime's telemetry off, before any learner imports that library.
