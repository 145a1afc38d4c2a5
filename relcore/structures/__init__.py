"""From layouts to decision diagrams and survival signatures. Nothing here knows about lifetimes."""
