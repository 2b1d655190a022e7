"""A module for each table of a case file: its reader, and the frozen dataclass that it gives."""
