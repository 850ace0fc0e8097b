"""Constants, time scales and models of the Earth and its ionosphere."""
