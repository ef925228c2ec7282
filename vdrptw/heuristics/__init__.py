"""Searches that find good plans without proving anything."""
