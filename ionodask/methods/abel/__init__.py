"""The classic inversions, under spherical symmetry."""
