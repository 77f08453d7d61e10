"""Formats whose arrays lie in HDF5 or netCDF."""
