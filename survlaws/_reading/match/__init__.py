"""The matcher: the only place that decides which rows are one claim."""
