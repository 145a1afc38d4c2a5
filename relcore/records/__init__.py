"""From tables as people keep them to the evidence that the models need."""
