"""Problems that users define in Python."""
