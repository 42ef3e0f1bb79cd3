"""Taking stock: what the reports and the clock say of each order and each vehicle."""
