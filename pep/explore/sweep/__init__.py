"""Many worst cases: `sweep`, its file, and its tables, plots and conjectures."""
