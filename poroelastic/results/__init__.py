"""The result folder and its writers."""
