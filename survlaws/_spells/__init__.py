"""Spells: the rules that make them from claims, and the counts made from them."""
