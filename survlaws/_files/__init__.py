"""Files: cells in, cells out. Nothing here knows what the cells mean."""
