"""What a study or a valuation was asked, and what it found: plain typed records."""
