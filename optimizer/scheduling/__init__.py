"""From routes to schedules: what each truck loads, and when each task starts and finishes."""
