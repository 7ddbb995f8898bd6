"""Device profiles, path-loss laws, the ranges that follow from them, and the link model."""
