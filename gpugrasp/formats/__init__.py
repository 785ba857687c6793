"""The readers of the file formats that several problems share."""
