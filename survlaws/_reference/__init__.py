"""Reference tables: shipped with the package, or fetched."""
