"""Western Saudi Arabia: the fleet of Aljahdali (2019) with assumed costs, and simulated weather, load and output."""
