"""Drawing damage, and sizing crews and stock for it."""
