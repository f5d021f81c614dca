"""Reads a table of V or of D from the files that programs and people write."""
