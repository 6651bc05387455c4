"""The projector and the filters."""
