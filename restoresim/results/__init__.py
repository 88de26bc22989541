"""A result's tables: making, storing, printing and replaying them."""
