"""What the units in service will do: how many will fail, and how many new ones that will take."""
