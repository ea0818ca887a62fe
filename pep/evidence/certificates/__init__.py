"""Exact proofs of a bound for one N."""
