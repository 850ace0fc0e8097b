"""What holds other files or arrays: tarballs, compression and netCDF."""
