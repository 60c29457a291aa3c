"""Claims that have begun but are not yet known: how many they are, and what they will cost."""
