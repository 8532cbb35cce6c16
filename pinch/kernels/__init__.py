"""Compiled code. Nothing here is public.

The modules here are shared. Each folder is one search, which `cache.load` compiles on first use.
"""
