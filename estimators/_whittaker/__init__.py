"""Whittaker-Henderson smoothing: the banded algebra, the likelihood and its penalties."""
