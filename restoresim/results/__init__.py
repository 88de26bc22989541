"""A result's tables, and the code that summarises, stores, prints and replays them."""
