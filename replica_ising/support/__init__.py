"""Argument checks, safe output files and memory limits, shared by every layer."""
