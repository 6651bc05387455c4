"""File formats, one module each. Nothing below this layer opens a user's file."""
