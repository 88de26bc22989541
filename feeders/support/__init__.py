"""What every layer needs: errors, notes, progress, limits on size and safe output."""
