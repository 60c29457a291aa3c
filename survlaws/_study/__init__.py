"""The study: from a claims file to a folder of results."""
