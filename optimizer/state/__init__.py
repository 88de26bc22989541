"""What the control room knows: events, the tasks and crews that they change, and their fold."""
