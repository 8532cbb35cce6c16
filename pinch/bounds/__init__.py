"""Upper bounds on what any design can reach. docs/bounds.md derives them."""
