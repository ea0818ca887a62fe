"""Questions that take many SDPs: free norms, orders of sets, and steps that read the oracle."""
