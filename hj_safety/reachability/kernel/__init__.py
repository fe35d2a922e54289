"""The compiled part of the solver, and the memory layout that it works on. All internal."""
