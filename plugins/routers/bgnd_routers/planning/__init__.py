"""Finding few changes to an IGP that keep the peak low, intact and after failures."""
