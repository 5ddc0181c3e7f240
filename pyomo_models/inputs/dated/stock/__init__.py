"""Stock lists: from the rows that a shop keeps to each item's lots on hand and on order."""
