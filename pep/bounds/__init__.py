"""One question and its answer: `worst_case`, its plan, the routes, and `Result`."""
