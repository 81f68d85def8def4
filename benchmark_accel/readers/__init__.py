"""Files to arrays. A file is read exactly, or refused with the reason."""
