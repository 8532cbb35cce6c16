"""Services that are written as a user would write them: on the public contract alone."""
