"""What must hold of a scenario before anything is simulated."""
