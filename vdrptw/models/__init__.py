"""Exact methods: they find plans and prove bounds."""
