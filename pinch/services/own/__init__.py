"""How the search solves a service of one's own."""
