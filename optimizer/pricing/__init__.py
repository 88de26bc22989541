"""What the outage will cost, in dollars, if the repairs finish at given times."""
