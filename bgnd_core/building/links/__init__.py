"""From a topology to a priced network."""
