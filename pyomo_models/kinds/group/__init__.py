"""A group: products that share space, a budget or their deliveries."""
