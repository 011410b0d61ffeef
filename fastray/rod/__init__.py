"""Rods."""
