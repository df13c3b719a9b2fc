"""The site's own tables: their rows, their checks, and the assets that they describe."""
