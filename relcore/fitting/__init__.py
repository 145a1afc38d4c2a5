"""Models joined with evidence: a posterior for each component type in each group."""
