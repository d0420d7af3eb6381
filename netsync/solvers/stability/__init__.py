"""The Allan deviation of a clock log, and the noise levels that explain it."""
