"""Claims: reading them as users have them, and simulating them."""
