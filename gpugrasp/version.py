"""The number of this release, in a module that any other can import without making a circle."""

VERSION = "0.1.0"
