"""Present values. `payments.py` holds the formula, and the other modules apply it to tables."""
