"""Give every bus of an imported network a position in km.

`coordinates` converts the positions that the model has, and `placement` fills in those it lacks.
"""
