"""Machines in service: the state that each is in, and its chance of lasting a while longer."""
