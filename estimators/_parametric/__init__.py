"""Laws that follow a formula."""
