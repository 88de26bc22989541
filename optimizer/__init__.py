"""The decisions of a restoration: crew routes and grid operation, from what is known so far."""
