"""How one linear system is solved: PETSc option sets, preconditioners and initial guesses."""
