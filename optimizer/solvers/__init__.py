"""Building and solving mixed-integer linear programs with python-mip."""
