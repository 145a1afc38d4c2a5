"""The records against the models: what they say by themselves, and whether a model's form fits them."""
