"""`noisyport suggest`: experiments by hand, with a CSV sheet as the only state."""
