"""The search for the best policy: over starting points, regions and whole numbers."""
