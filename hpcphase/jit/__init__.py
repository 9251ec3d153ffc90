"""How kernels are compiled and cached. Only this package reaches into numba."""
