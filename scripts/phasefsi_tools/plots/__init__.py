"""Figures from an output folder."""
