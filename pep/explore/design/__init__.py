"""The steps that make a worst case smallest: `design`, and its searches."""
