"""Laws that graduate crude rates: by smoothing, on a reference, or on a life table."""
