"""Switching and dispatch: the stages of a grid step, and the operation model that they solve."""
