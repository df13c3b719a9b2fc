"""Tomorrow's operation plan for a power grid."""
