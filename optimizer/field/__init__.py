"""Crews, tasks and what is known of them, as plain data that needs no solver."""
