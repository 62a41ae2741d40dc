"""The kits behind `bgnd check`."""
