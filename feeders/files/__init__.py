"""A scenario's folder: reading it and writing it."""
