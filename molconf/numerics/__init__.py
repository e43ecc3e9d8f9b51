"""The toolkit of compiled kernels: array types, vectors, grids, graphs, threads and L-BFGS."""
