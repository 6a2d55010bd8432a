"""Moments in, distribution out. Nothing here knows of graphs."""
