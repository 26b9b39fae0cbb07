"""Estimators and error bars on spin data, and the file readers."""
