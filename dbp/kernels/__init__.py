"""Compiled inner loops over plain arrays. They know nothing of codes or files."""
