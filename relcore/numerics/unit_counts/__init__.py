"""How many of a type's m units work, when they share an uncertain chance of working."""
