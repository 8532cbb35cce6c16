"""What a design is worth. All calls to a service's value, terms and constraints are here."""
