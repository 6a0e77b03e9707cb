"""Many designs from one spec, spread over MPI ranks into one HDF5 file."""
