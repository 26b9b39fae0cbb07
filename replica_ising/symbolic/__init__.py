"""The free energy, and what sympy derives from it."""
