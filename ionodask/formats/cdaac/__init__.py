"""CDAAC's occultation files, and its names for satellites."""
