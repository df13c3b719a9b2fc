"""What the grid is: units, renewables, storage, network and policy, and their readers."""
