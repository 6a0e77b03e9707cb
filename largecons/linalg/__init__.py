"""The Laplacian operator, threaded kernels, factorisations, multigrid and eigensolvers."""
