"""The files of densities measured along an orbit."""
