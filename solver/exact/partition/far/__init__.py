"""Far orders on a full fleet: their vehicles have no time to fill up, and the others lack room."""
