"""What a method talks to: an oracle on symbols, on arrays, or one that repeats a transcript."""
