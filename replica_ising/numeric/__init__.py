"""The derived equations, lambdified and solved."""
