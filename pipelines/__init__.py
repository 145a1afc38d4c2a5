"""Everything that touches the world: project files, readers, the store, Prefect and the command line."""
