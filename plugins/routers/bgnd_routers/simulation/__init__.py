"""What routers do with some traffic, intact and after each failure."""
