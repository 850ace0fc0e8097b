"""Bytes to arrays and back, a folder for each family. No dask, no store."""
