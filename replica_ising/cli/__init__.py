"""The `replica-ising` command."""
