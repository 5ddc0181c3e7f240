"""What the commands share: their flags, their output and their way of ending."""
