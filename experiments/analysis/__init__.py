"""From stored solves to rows and statistics."""
