"""Present values. `payments.py` holds the formula; the others walk a table in different ways."""
