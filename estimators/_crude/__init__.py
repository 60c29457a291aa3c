"""Crude rates: Kaplan-Meier, Hoem and Turnbull."""
