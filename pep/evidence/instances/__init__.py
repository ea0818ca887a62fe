"""Real problems that attain a worst case, and their replay."""
