"""A product of Betas at each time. Start at `beta_product.py`."""
