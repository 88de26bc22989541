"""Run an OpenDSS model's files for their circuit alone, and solve that circuit.

`runner.Script` goes through the files line by line. `files` and `data_files` find what a line
names, `repairs` and `element_names` mend it, `definitions` hands it to OpenDSS, and `lengths`
remembers the units that OpenDSS forgets. Then `shapes` sizes the loads that need it, `solver`
solves the normal state, and `unsolvable` finds the element to blame if there is no solution.
"""
