"""The netCDF library crashes if two threads open files in it at once."""

import threading

NETCDF_LOCK = threading.Lock()
