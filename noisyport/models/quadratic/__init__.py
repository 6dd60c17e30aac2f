"""A quadratic about one point. `fit` states the model."""
