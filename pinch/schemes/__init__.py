"""Schemes: which variables are free, and under which rules the result is judged."""
