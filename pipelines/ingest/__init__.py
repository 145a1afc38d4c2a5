"""What a project names, read and handed to relcore: records, layouts, tests and assets."""
