"""What a model becomes once it has met the records. Several models can share one."""
