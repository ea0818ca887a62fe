"""Step schedules as users give them: numbers, lists and formulas."""
