"""`relbands init --from`: a project drafted from the user's own exports, with every guess as a line to confirm."""
