"""The search for a design that does well over many draws, for any service and scheme."""
