"""The additive law."""
