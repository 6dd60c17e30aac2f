"""Evaluates trials: in this thread, in local processes or on an executor."""
