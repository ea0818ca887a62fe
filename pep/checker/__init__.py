"""The checkers: plain scripts on the standard library alone, which import nothing else of ours."""
