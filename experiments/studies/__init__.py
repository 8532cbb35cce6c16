"""Sets of sweeps that answer a question, and rewrite a page of the manual."""
