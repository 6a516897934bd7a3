"""How far apart patients are: the kernel, probes, grids and cross-fitting."""
