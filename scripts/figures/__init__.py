"""The figures and the table of the paper, and two more. figures.mk runs these modules."""
