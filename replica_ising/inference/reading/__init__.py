"""The one reader for spins, coupling matrices, eigenvalue lists and overlay tables."""
