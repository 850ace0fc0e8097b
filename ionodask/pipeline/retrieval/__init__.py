"""A store's occultations to its products."""
