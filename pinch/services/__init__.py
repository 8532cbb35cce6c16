"""Services: who wants which signal, and what a design is worth."""
