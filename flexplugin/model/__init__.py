"""The optimisation: one market as a program, and the solvers."""
