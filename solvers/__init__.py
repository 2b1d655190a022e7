"""How time advances: stages, schemes and the coupling estimate, on operators and vectors alone."""
