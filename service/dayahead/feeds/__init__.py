"""Sources of measurements and weather. Each returns the same tidy series."""
