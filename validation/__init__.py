"""The scripts that measure the evidence, and write docs/validation/ from it."""
