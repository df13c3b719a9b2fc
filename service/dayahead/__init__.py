"""Tomorrow's operation plan for a power grid."""

__version__ = "0.1.0"
