"""Raw cells, and what they mean: numbers, dates, status words and names."""
