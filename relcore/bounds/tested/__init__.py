"""Systems that have pass/fail tests of their own. Start at `system_tests.py`."""
