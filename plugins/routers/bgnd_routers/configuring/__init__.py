"""From a plan to the commands of each router."""
