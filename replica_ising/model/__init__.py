"""What the user states: costs, methods and teachers."""
