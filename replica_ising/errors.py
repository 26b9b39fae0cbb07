"""Everything the package raises or warns about."""


class ReplicaIsingError(Exception):
    """Base of every error raised for bad input or a missing solution."""


class InputError(ReplicaIsingError, ValueError):
    """An argument, formula or file cannot be used as given."""


class NoSolutionError(ReplicaIsingError):
    """The input is valid, but the cost has no unique finite minimiser there."""


class ConvergenceError(ReplicaIsingError):
    """A solution should exist, but it was not reached to the promised accuracy."""


class ReplicaIsingWarning(UserWarning):
    """A result is returned, with a reason to distrust it."""
