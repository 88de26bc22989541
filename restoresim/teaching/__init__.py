"""The lessons of `restoresim demo`, and their pages."""
