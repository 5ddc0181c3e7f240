"""Tables of amounts by item and date, such as a sales history."""
