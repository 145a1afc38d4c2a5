"""Integrals over a family's parameters: by a search for where the density lies, or quickly where it is a bell."""
