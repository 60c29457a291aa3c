"""Table objects, the operations on them and their file formats."""
