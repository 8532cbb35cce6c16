"""The search and the bound for one stream that all users want."""
