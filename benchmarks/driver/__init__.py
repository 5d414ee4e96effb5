"""A bench for the driver: profiles of level statistics, replayed without kernels."""
