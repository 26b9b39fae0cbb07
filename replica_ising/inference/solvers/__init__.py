"""Minimisers of a convex cost of the margins, one problem for each spin."""
