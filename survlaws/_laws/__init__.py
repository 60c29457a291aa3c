"""Laws as plain arrays, and the operations on them. The public tables wrap these records."""
