"""Snapshots: tables that report the same units again and again."""
