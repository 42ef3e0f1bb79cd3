"""Planning the rest of a day. `state/` works out where each vehicle is, from the `updates`."""
