"""Tomorrow's operation plan for a power grid. `dayahead.api` is the public Python interface."""

__version__ = "0.1.0"
