"""The companion models' settings, analyses and reproductions. Their kernels are in `simulator`."""
