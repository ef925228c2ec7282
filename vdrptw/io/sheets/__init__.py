"""Spreadsheets: orders in, schedules out."""
