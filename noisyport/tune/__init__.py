"""`noisyport tune`, which tunes a program in any language. It has no Python interface."""
