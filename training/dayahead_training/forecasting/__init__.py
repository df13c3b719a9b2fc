"""Training, tuning, promoting and back-testing the forecast models."""
