"""The proposer. Every heuristic on the meaning of a file is in this package."""
