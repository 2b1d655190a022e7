"""The names that expressions may use: constants, curves, data, the state and the fields."""
