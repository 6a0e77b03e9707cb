"""Weights that gather the spectrum around the roots of a short filter."""
